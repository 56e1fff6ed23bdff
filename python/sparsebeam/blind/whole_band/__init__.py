"""Improves every signal in the band at once.

`tiles` measures a covariance for each frequency and moment. `noise` finds the bins that hold only
noise, and carries its covariance under the signals. Whitened by that, `signals` finds what stands
out, and `signatures` follows each one. Its whitened signature is its max-SNR beamformer: see
Warsitz and Haeb-Umbach, "Blind Acoustic Beamforming Based on Generalized Eigenvalue Decomposition".
`combiner` runs these along the stream.
"""
