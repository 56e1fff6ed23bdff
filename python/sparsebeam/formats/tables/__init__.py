"""Positions, calibrations and covariances, as people and programs write them."""
