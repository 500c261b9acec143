"""The parser of head-marked, relation-labelled trees. docs/model.md has the method."""
