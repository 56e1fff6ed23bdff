"""The eleven examples of "Sparse Array Beamformer Design via ADMM"."""
