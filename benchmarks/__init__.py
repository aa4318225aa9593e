"""Speed, memory and conformance checks. Run `python -m benchmarks --help` in a checkout."""
