"""What the commands say about policies."""
