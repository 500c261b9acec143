"""Mending trained models from a few examples, changing as little else as possible."""
