# Stands in for gr-sdrplay3's description, with only the ids and ports that the example uses.
id: sdrplay3_rspduo
label: RSPduo Stand-in
category: '[Stand-ins]'

parameters:
- {id: rspduo_mode, label: Mode, dtype: enum, options: [Single Tuner, Dual Tuner (diversity reception)]}
- {id: sample_rate_non_single_tuner, label: Rate, dtype: enum, options: [samp_rate]}
- {id: center_freq, label: Hz, dtype: real}
- {id: AGC0, label: AGC 0, dtype: bool}
- {id: AGC1, label: AGC 1, dtype: bool}
- {id: if_gRdB0, label: Attenuation 0, dtype: real}
- {id: if_gRdB1, label: Attenuation 1, dtype: real}
- {id: stream_tags, label: Tags, dtype: bool}
- {id: showports, label: Ports, dtype: bool}

inputs:
- {domain: message, id: command, optional: true}

outputs:
- {dtype: complex, multiplicity: "${ 1 if rspduo_mode == 'Single Tuner' else 2 }"}

asserts:
- ${ 20 <= if_gRdB0 <= 59 and 20 <= if_gRdB1 <= 59 }

templates:
  imports: from gnuradio import sdrplay3
  make: |-
    sdrplay3.rspduo()
    self.${id}.set_sample_rate(${sample_rate_non_single_tuner})
    self.${id}.set_center_freq(${center_freq})
    self.${id}.set_gain_modes(${AGC0}, ${AGC1})
    self.${id}.set_gain(-(${if_gRdB0}), -(${if_gRdB1}), 'IF')
  callbacks:
  - set_center_freq(${center_freq})
  - set_gain(-(${if_gRdB0}), -(${if_gRdB1}), 'IF')

file_format: 1
