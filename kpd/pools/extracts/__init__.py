"""From a registry's tables to a pool, by a virtual crossmatch."""
