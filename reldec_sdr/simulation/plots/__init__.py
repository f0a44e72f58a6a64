"""Results as plots and as text tables."""
