"""`infctx annotate`: shards, workers and the cluster."""
