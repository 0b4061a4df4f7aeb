"""Physiological recordings in BIDS. Ref: the BIDS specification, "Physiological recordings" and "Events"."""
