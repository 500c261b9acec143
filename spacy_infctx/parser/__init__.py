"""The two parsers, and what they share."""
