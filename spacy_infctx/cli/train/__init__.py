"""`infctx train`: from a treebank to a saved pipeline."""
