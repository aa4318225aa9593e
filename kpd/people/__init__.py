"""Patients, donors and the arcs between them: in a pool, and in a simulated run."""
