"""One script for each rule of the workflow. Its `run` turns a job's spec into its result."""
