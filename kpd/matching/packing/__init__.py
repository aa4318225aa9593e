"""Integer programs over listed exchanges: a simplex method, and a search on top of it."""
