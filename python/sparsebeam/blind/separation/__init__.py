"""Finds the sources in many pieces of a stream at once. Stations and bursts both use it."""
