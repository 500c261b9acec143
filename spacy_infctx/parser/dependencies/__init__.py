"""The parser of head-marked, relation-labelled trees. docs/dependencies.md has the method."""
