"""`recipe = "paper"`: the model as it was first published, for comparison."""
