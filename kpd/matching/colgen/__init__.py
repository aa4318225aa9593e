"""Column generation. `Search` and `Network` are its face to the engines."""
