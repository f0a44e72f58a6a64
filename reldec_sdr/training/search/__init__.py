"""Learning the choices of the search."""
