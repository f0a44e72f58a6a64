"""What a simulated frame passes through: interleaver, modulation, channel and decoder."""
