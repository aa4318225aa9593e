"""One module for each kind of job. Its `run` turns a spec into the content of a record."""
