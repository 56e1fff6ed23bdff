"""Steering for a user who can say nothing of the signals: they are found in the samples."""
