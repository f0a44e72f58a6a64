"""Samples from the files of other programs, read once through in constant memory."""
