"""Turns a config into jobs, and carries them out. Knows nothing of Snakemake."""
