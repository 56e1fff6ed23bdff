id: sparsebeam_diversity_combiner
label: Diversity Combiner
category: '[Sparse Beam]/Told Nothing'
flags: [python]

parameters:
- {id: n_channels, label: Channels (M), dtype: int, default: 2}
- {id: n_active, label: Active (L), dtype: int, default: 2}
- {id: samp_rate, label: Sample Rate, dtype: real, default: samp_rate}
- <<: &flag {dtype: bool, options: ['True', 'False'], option_labels: ['Yes', 'No'], default: 'False'}
  id: bursts
  label: Bursts
- {id: timing, label: Timing, dtype: enum, options: [live, blockwise], option_labels: [Live, Blockwise]}
- {id: wanted_hz, label: Wanted Ranges (Hz), dtype: raw, default: '[]', hide: part}
- {id: unwanted_hz, label: Unwanted Ranges (Hz), dtype: raw, default: '[]', hide: part}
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
- {dtype: complex}
- {domain: message, id: selection, optional: true}

asserts:
- ${ sb.check_form(sb.diversity_combiner, locals()) }

templates:
  imports: from gnuradio import sparsebeam as sb
  make: |-
    sb.diversity_combiner(
        ${n_channels}, ${n_active}, ${samp_rate}, bursts=${bursts}, timing='${timing}',
        wanted_hz=(${wanted_hz}), unwanted_hz=(${unwanted_hz}), bypass=${bypass}, freeze=${freeze},
        method='${method}', hysteresis_db=${hysteresis_db}, include=(${include}), exclude=(${exclude}),
        groups=(${groups}), time_limit_s=${time_limit_s})
  callbacks:
  - 'sb.adjust(self.${id}.set_n_active, lambda: ${n_active})'
  - 'sb.adjust(self.${id}.set_wanted_hz, lambda: (${wanted_hz}))'
  - 'sb.adjust(self.${id}.set_unwanted_hz, lambda: (${unwanted_hz}))'
  - 'sb.adjust(self.${id}.set_bypass, lambda: ${bypass})'
  - 'sb.adjust(self.${id}.set_freeze, lambda: ${freeze})'
  - 'sb.adjust(self.${id}.set_hysteresis_db, lambda: ${hysteresis_db})'
  - 'sb.adjust(self.${id}.set_include, lambda: (${include}))'
  - 'sb.adjust(self.${id}.set_exclude, lambda: (${exclude}))'
  - 'sb.adjust(self.${id}.set_groups, lambda: (${groups}))'
  - 'sb.adjust(self.${id}.set_time_limit_s, lambda: ${time_limit_s})'

documentation: |-
  Improves every signal in the band, so that any receiver can follow it. It needs no antenna positions, bearing or calibration.

  At each frequency and moment it nulls wideband noise sources, and adds whatever stands above the noise in phase. A source that fills the band is combined if it is alone, and nulled once narrower signals show under it.

  Channels (M): the number of inputs, one for each antenna of a coherent receiver.
  Active (L): how many antennas to use. L of them null up to L - 1 noise sources.
  Sample Rate: it sets the time scales.
  Bursts: give each burst, from about 100 samples up, weights from its own samples, and tag it. Use it for ADS-B and other short packets that fill the band. Leave it off for packets on several frequencies, such as AIS.
  Timing: Live delays the stream by 0.1 to 0.4 s. Blockwise holds twice as much, and finds fainter signals.
  Wanted Ranges: (low, high) in Hz from the centre, or a list of those. Whatever is there is combined, however wide or faint.
  Unwanted Ranges: the same. Whatever is there is nulled.
  Bypass: an antenna, counted from 0, to pass unchanged for comparison. None or -1 combines again.
  Freeze: keep the present antennas and weights.

  Selection tab
  Method: ADMM suits any size. Exact proves the best subset, and is quick on small arrays. Greedy drops one antenna at a time.
  Hysteresis: other antennas must gain this much before the choice changes.
  Always Use, Never Use: lists of antennas, counted from 0.
  Groups: L lists of antennas, one for each receiver; exactly one is taken from each. None allows any.
  Time Limit: Exact stops here and gives the best subset so far.

  cmd: a dict or pair of settings to change, such as (bypass . 0).
  selection: the antennas in use, and the median signal's SINR and gain over the best antenna. sinr_state says whether those were measured, are unknown, or there is no signal.

file_format: 1
