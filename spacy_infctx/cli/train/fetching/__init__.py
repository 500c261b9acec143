"""Getting corpora from the network into the user's cache."""
