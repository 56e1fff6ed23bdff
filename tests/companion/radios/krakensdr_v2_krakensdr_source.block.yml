# Stands in for gr-krakensdr_v2's description, with only the ids and ports that the example uses.
id: krakensdr_v2_krakensdr_source
label: KrakenSDR Stand-in
category: '[Stand-ins]'

parameters:
- {id: num_channels, label: Channels, dtype: int}
- {id: freq, label: MHz, dtype: real}
- {id: gain, label: Gain, dtype: real}
- {id: coherent_only, label: Drop Calibration, dtype: bool}

outputs:
- {dtype: complex, multiplicity: '${ num_channels or 1 }'}

templates:
  imports: from gnuradio import krakensdr_v2
  make: krakensdr_v2.krakensdr_source(${num_channels}, ${freq}, ${gain}, ${coherent_only})
  callbacks: ['set_freq(${freq})', 'set_gain(${gain})']

file_format: 1
