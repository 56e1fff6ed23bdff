"""The signals in a band: each one's frequency, width, level, time on air and bearing."""
