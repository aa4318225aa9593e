"""The config: its schema, and how files combine."""
