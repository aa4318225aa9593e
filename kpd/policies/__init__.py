"""The bundled policies, and the ways to learn their weights."""
