"""Multi-channel recordings: one reader a file, and the SigMF writer."""
