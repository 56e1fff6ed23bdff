"""Simulated scenes and channels whose true statistics are known."""
