"""Measuring what each channel does to a signal: its gain, phase and delay."""
