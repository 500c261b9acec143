"""Word lists: forms with their lemmas, from a file or from spacy-lookups-data."""
