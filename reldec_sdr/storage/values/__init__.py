"""Files and pipes of soft values or bits, read and written a piece at a time."""
