"""Markers and randomisers around codewords, and finding them in a stream of soft bits."""
