"""Infinite-context tagging and parsing for spaCy."""
