"""Splitting compounds into the lemmas of their parts, learned with no split words."""
