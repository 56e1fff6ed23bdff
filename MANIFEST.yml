title: gr-sparsebeam
version: 0.1.0
brief: Combines several antennas into a cleaner signal, and picks the best L of M
tags:
  - sdr
  - beamforming
  - diversity
  - interference cancelling
  - direction finding
author:
  - The gr-sparsebeam authors
copyright_owner:
  - The gr-sparsebeam authors
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  Blocks and a command for two or more coherent channels. They null interferers and add the wanted
  signal in phase, from a bearing, a preamble, or nothing but the samples. With more antennas than
  receivers, they choose which antennas to use by ADMM.
file_format: 1
