"""Blocks that read and write files and recordings."""
