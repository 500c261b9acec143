"""Input for the models: Docs as batches, and all that training reads as one value."""
