"""Maximum-weight cycles and chains in a graph. Knows nothing of blood groups or files."""
