"""From samples to soft bits, for every receiver: front end, constellations, estimation and calibration."""
