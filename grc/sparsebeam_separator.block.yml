id: sparsebeam_separator
label: Separator
category: '[Sparse Beam]'
flags: [python]

parameters:
- {id: n_channels, label: Channels (M), dtype: int, default: 2}
- {id: n_active, label: Active (L), dtype: int, default: 2}
- {id: n_outputs, label: Outputs, dtype: int, default: 2}
- {id: samp_rate, label: Sample Rate, dtype: real, default: samp_rate}
- <<: &flag {dtype: bool, options: ['True', 'False'], option_labels: ['Yes', 'No'], default: 'False'}
  id: bursts
  label: Bursts
- {id: timing, label: Timing, dtype: enum, options: [live, blockwise], option_labels: [Live, Blockwise]}
- {id: bypass, label: Bypass, dtype: raw, default: None, hide: part}
- {<<: *flag, id: freeze, label: Freeze, hide: part}

- <<: &selection {category: Selection, hide: part}
  id: method
  label: Method
  dtype: enum
  options: [admm, exact, greedy]
  option_labels: [ADMM, Exact, Greedy]
- {<<: *selection, id: hysteresis_db, label: Hysteresis (dB), dtype: real, default: 0.3}
- {<<: *selection, id: include, label: Always Use, dtype: int_vector, default: '[]'}
- {<<: *selection, id: exclude, label: Never Use, dtype: int_vector, default: '[]'}
- {<<: *selection, id: groups, label: Groups, dtype: raw, default: None}
- {<<: *selection, id: time_limit_s, label: Time Limit (s), dtype: real, default: 1.0}

inputs:
# A block's own imports have not run yet when it is first drawn.
- dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id, n_channels) }
- {domain: message, id: cmd, optional: true}

outputs:
- dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id, n_outputs) }
- {domain: message, id: selection, optional: true}

asserts:
- ${ sb.check_form(sb.separator, locals()) }

templates:
  imports: from gnuradio import sparsebeam as sb
  make: |-
    sb.separator(
        ${n_channels}, ${n_active}, ${n_outputs}, ${samp_rate}, bursts=${bursts}, timing='${timing}',
        bypass=${bypass}, freeze=${freeze},
        method='${method}', hysteresis_db=${hysteresis_db}, include=(${include}), exclude=(${exclude}),
        groups=(${groups}), time_limit_s=${time_limit_s})
  callbacks:
  - 'sb.adjust(self.${id}.set_n_active, lambda: ${n_active})'
  - 'sb.adjust(self.${id}.set_bypass, lambda: ${bypass})'
  - 'sb.adjust(self.${id}.set_freeze, lambda: ${freeze})'
  - 'sb.adjust(self.${id}.set_hysteresis_db, lambda: ${hysteresis_db})'
  - 'sb.adjust(self.${id}.set_include, lambda: (${include}))'
  - 'sb.adjust(self.${id}.set_exclude, lambda: (${exclude}))'
  - 'sb.adjust(self.${id}.set_groups, lambda: (${groups}))'
  - 'sb.adjust(self.${id}.set_time_limit_s, lambda: ${time_limit_s})'

documentation: |-
  Gives each source on one frequency its own output, with the others nulled. It needs no antenna positions, bearing or calibration. Put a decoder on each output.

  Sources must differ in how they arrive at the antennas. Gaussian ones, such as OFDM, must also differ in spectrum or timing; if they do not, it says that it cannot separate them. A source keeps its output, level and phase while it lasts. An unused output is quiet, but while nothing at all is found the first passes one antenna. For a narrow channel in a wide band, put a Tuner first.

  Channels (M): the number of inputs, one for each antenna of a coherent receiver.
  Active (L): how many antennas to use. L of them separate up to L sources.
  Outputs: how many sources to put out, at most M.
  Sample Rate: it sets the time scales.
  Bursts: give each burst, from about 100 samples up, weights from its own samples, and split those that collide. Each gets a burst tag on its own output, with its offset, length, snr_db and output. Use it for ADS-B and other packets shorter than 50 ms.
  Timing: Live delays the stream by 0.1 to 0.2 s. Blockwise holds up to 0.25 s, and costs less.
  Bypass: an antenna, counted from 0, to pass unchanged on the first output. None or -1 separates again.
  Freeze: keep the present antennas and weights.

  Selection tab
  Method: ADMM suits any size. Exact proves the best subset, and is quick on small arrays. Greedy drops one antenna at a time.
  Hysteresis: other antennas must gain this much before the choice changes.
  Always Use, Never Use: lists of antennas, counted from 0.
  Groups: L lists of antennas, one for each receiver; exactly one is taken from each. None allows any.
  Time Limit: Exact stops here and gives the best subset so far.

  cmd: a dict or pair of settings to change, such as (bypass . 0).
  selection: the antennas in use, and each output's SINR and gain over the best antenna. sinr_state says whether those were measured, are unknown, or there is no signal.

file_format: 1
