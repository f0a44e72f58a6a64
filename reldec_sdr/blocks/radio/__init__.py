"""Blocks that frame, synchronise and demap."""
