"""The simulated programme: who arrives, how a policy weighs them, and what happens."""
