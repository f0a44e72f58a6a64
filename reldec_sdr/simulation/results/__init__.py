"""What a simulation counts, and its file."""
