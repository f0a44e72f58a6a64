"""Files as frames, and recordings."""
