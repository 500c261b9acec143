"""`infctx package`."""
