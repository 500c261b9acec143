"""From each earlier format to the next.

A new template or pruning limit needs no change here, since each model saves its own. A new field
needs a default or `Optional` in the schema, and a release passes over fields that it does not know.

Another meaning for a field or a template's term, or other spelling rules or hashes, needs a new
format. Raise `FORMAT` in envelope.py, add a migration that keeps the scores, and add a fixture to
tests/fixtures. Never regenerate a released fixture.
"""
