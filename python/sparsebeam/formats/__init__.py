"""Files in and out: recordings, positions, calibration and covariances. Needs no GNU Radio."""
