"""Which channels, bands and features matter, and how subjects differ."""
