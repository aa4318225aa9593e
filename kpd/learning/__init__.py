"""Ways to choose the weights of a policy from simulations."""
