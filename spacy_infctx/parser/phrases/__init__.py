"""The parser of phrase-structure trees. docs/model.md has the method."""
