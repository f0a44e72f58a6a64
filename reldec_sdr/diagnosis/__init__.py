"""Finds out why frames do not decode."""
