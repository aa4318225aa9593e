"""One module for each kind of product. Its `publish` writes the product's files."""
