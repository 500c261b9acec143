"""Decoders over a forest. Arrays in, arrays out."""
