"""The operations behind the public names, the commands and the jobs."""
