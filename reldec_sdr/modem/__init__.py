"""Constellations, frames, synchronisation, estimation and calibration."""
