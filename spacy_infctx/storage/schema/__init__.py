"""What a model file holds: a module of named fields for each kind of model."""
