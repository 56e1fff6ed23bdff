"""Learns the wanted source's true signature, which echoes and channel errors have bent."""
