"""The signals that `reldec receive` decodes, a module for each."""
