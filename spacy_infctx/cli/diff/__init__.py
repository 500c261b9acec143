"""`infctx diff`."""
