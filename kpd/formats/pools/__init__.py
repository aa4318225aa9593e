"""Makes sense of a pool in each format."""
