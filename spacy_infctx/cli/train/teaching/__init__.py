"""`infctx train --text`: from raw text and a teacher to silver data."""
