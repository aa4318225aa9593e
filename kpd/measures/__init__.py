"""What is measured in the records of runs: fairness, waits and transplants, with intervals."""
