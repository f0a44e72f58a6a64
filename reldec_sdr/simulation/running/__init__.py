"""Running a simulation: its frames, workers and checkpoints."""
