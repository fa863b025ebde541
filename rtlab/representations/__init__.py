"""A window to an array, as plain NumPy functions; and the cache of those arrays."""
