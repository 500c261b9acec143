"""Bounds on what is read. Each is far above real use; docs/treebanks.md lists them."""

MAX_LINE_LENGTH = 10_000_000  # characters
MAX_DEPTH = 300  # open brackets; NLTK and the json module can still walk a tree this deep
MAX_UNPACKED_SIZE = 2**30  # bytes that one gzip file may hold
MAX_EXPANSION = 200  # unpacked size over packed size; real treebanks are near 10
EXPANSION_FREE_SIZE = 2**26  # bytes up to which any expansion is allowed
