"""Q-learning episodes. One module for each state."""
