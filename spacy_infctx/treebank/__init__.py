"""Trees, readers, writers and transforms, in plain Python."""
