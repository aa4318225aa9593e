"""The dynamic kidney exchange model: who arrives, the rounds, and the records of a run.

`model.py` has the order of a run, and `run.py` has the loop through which every product runs it.
"""
