id: sparsebeam_tuner
label: Tuner
category: '[Sparse Beam]/Tune, Align and Calibrate'
flags: [python]

parameters:
- {id: n_channels, label: Channels (M), dtype: int, default: 2}
- {id: samp_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: offset_hz, label: Offset (Hz), dtype: real, default: 0}
- {id: bandwidth_hz, label: Bandwidth (Hz), dtype: real, default: samp_rate / 10}
- {id: decimation, label: Decimation, dtype: raw, default: None}

inputs:
- dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id, n_channels) }
- {domain: message, id: cmd, optional: true}

outputs:
- dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id, n_channels) }

asserts:
- ${ sb.check_form(sb.tuner, locals()) }

templates:
  imports: from gnuradio import sparsebeam as sb
  make: |-
    sb.tuner(
        ${n_channels}, ${samp_rate}, ${offset_hz}, ${bandwidth_hz}, decimation=${decimation})
  callbacks:
  - 'sb.adjust(self.${id}.set_offset_hz, lambda: ${offset_hz})'

documentation: |-
  Keeps one band of M channels, so that a beamformer after it spends no nulls on the neighbours. One oscillator serves all the channels, so their phases keep together. Output n is input n times the decimation.

  Channels: a number, or len(ID) of an Array block.
  Sample Rate: of the input, in Hz.
  Offset: the middle of the band to keep, from the middle of the input. It can change while running.
  Bandwidth: the whole width to keep. A fifth of it beyond each edge, signals are 70 dB down.
  Decimation: up to the sample rate over the bandwidth. None picks the largest that leaves an output rate of 1.25 times the bandwidth. Give a number if later blocks need to know their rate.

  Tags move to the nearest output. rx_freq, rx_rate and rx_time are rewritten to describe it, so a Beamformer steers at the tuned frequency. If the source sends no rx_freq, give the Array block the tuned frequency.

  cmd: a dict or pair that retunes it, such as (offset_hz . 25000).

file_format: 1
