"""What a channel does to a signal, for simulations and tests."""
