"""The kernels that decode, and that learn to."""
