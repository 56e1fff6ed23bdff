"""Direction finding: how many sources a covariance holds, where they are and how strong."""
