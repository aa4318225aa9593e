"""Reads users' files as text, cells and trees. Knows nothing of pools."""
