"""The search for the SNR at which a code reaches a frame error rate."""
