"""The terminal, atomic files, the cache and worker processes."""
