"""Column generation. `Driver` and `Network` are its face to the engines."""
