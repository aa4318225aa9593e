"""The study's tables by name, and the pages of its report."""
