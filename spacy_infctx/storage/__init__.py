"""The model file: its schema, its migrations, and atomic writes."""
