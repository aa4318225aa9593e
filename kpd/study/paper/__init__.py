"""The paper's published values and claims, and the tables that set ours beside them."""
