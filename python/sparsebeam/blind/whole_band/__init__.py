"""Improves every signal in the band at once.

`tiles` measures a covariance for each frequency and moment. `scene` divides the bins into signals
and noise, whose covariance `noise` carries under the signals. Whitened by that, a signal's
signature is its max-SNR beamformer: see Warsitz and Haeb-Umbach, "Blind Acoustic Beamforming Based
on Generalized Eigenvalue Decomposition". `signatures` follows each one, `continuity` keeps it
undistorted, and `combiner` runs these along the stream.
"""
