"""Choosing L of M antennas. `select` is the way in; each method has a file."""
