"""The kernels that work on samples and symbols."""
