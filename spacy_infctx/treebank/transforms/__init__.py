"""From one kind of tree to another."""
