"""Treebank in, arrays out: the tagger, the parser, the language model and their file."""
