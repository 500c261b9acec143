"""Lemmas: a table for the words that training saw, and a ranking of edits for the rest."""
