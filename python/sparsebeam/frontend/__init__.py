"""What comes before a beamformer: tuning, aligning receivers, and naming their faults."""
