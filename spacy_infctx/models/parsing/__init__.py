"""The parser's parts."""
