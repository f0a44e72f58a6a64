"""Blocks that count and measure."""
