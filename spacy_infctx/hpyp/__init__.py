"""The hierarchical Pitman-Yor process. Integers only: it knows no linguistics."""
