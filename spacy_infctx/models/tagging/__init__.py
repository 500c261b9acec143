"""The tagger's parts."""
