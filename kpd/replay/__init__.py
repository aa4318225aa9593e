"""A registry's history: reading it, replaying it under other rules, and reporting the result."""
