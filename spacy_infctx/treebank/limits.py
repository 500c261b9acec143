"""Bounds on what is read. Each is far above real use; docs/treebanks.md lists them."""

MAX_LINE_LENGTH = 10_000_000  # characters
MAX_DEPTH = 300  # open brackets; NLTK and the json module can still walk a tree this deep
MAX_UNPACKED_SIZE = 2**30  # bytes that one gzip file may hold
