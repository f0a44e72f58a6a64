"""The radio link: its transmitter and receiver, and files sent as its frames."""
