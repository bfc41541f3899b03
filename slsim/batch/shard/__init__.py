"""Running one shard of a scan on the workers."""
