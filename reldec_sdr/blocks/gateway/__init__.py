"""The plumbing between Python blocks and GNU Radio's scheduler."""
