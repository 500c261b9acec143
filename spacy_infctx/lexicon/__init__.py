"""From written words to their candidate labels. Tagger and parser share all of it."""
