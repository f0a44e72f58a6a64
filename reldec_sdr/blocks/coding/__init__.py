"""Blocks that encode, decode and adapt."""
