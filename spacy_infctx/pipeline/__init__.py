"""The spaCy components, extensions and scorers: the only code that touches a Doc."""
