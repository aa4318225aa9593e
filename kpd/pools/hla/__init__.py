"""HLA names, the virtual crossmatch, mismatches and cPRA."""
