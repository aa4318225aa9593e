"""What happens to people in a programme: one file for each mechanism."""
