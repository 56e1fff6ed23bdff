"""What every subject asks of a covariance: its noise, its sources, and whether it has changed."""
