id: sparsebeam_selector
label: Selector
category: '[Sparse Beam]/By Direction'
flags: [python]

parameters:
- {id: array, label: Array, dtype: raw, default: sparsebeam_array_0}
- {id: n_active, label: Active (L), dtype: int, default: 4}
- {id: az_deg, label: Azimuth (deg), dtype: real_vector, default: 0}
- id: el_deg
  label: Elevation (deg)
  dtype: real_vector
  default: 0
  hide: ${ 'none' if any(el_deg or ()) else 'part' }
- {id: calibration, label: Calibration, dtype: file_open, hide: "${ 'none' if calibration else 'part' }"}
- {id: stream, label: Stream Input, dtype: enum, options: ['False', 'True'], option_labels: ['No', 'Yes'], hide: part}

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
- <<: [*selection, &flag {dtype: bool, options: ['True', 'False'], option_labels: ['Yes', 'No']}]
  id: check_channels
  label: Drop Faulty Channels
- {<<: [*selection, *flag], id: freeze, label: Freeze, default: 'False'}

- {<<: [&steering {category: Steering, hide: part}, *flag], id: robust, label: Robust}
- {<<: *steering, id: pointing_tolerance_deg, label: Pointing Tolerance (deg), dtype: real, default: 3.0}
- {<<: *steering, id: phase_tolerance_deg, label: Phase Tolerance (deg), dtype: real, default: 10.0}
- {<<: *steering, id: gain_tolerance_db, label: Gain Tolerance (dB), dtype: real, default: 1.0}
- {<<: *steering, id: loading, label: Diagonal Loading, dtype: real, default: 0.0}
- {<<: *steering, id: null_az_deg, label: Null Azimuths (deg), dtype: real_vector, default: '[]'}
- {<<: *steering, id: null_el_deg, label: Null Elevations (deg), dtype: real_vector, default: 0}
- {<<: *steering, id: steering, label: Measured Steering, dtype: raw, default: None}
- {<<: [*steering, *flag], id: follow_rx_freq, label: Follow rx_freq Tags}
- {<<: [*steering, *flag], id: track, label: Track, default: 'False'}
- {<<: *steering, id: reference, label: Reference Antenna, dtype: raw, default: None}

inputs:
- dtype: complex
  vlen: ${ len(array or [0]) ** 2 }
  hide: ${ stream == 'False' }
- {domain: message, id: covariance, optional: "${ stream == 'True' }"}
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: message, id: selection, optional: true}

asserts:
- ${ sb.check_form(sb.selector, locals()) }

templates:
  imports: |-
    import numpy
    from gnuradio import sparsebeam as sb
  make: |-
    sb.selector(
        ${array}, ${n_active}, (${az_deg}), (${el_deg}), stream=${stream}, calibration=${calibration},
        method='${method}', hysteresis_db=${hysteresis_db}, include=(${include}), exclude=(${exclude}),
        groups=(${groups}), time_limit_s=${time_limit_s}, check_channels=${check_channels},
        freeze=${freeze}, robust=${robust}, pointing_tolerance_deg=${pointing_tolerance_deg},
        phase_tolerance_deg=${phase_tolerance_deg}, gain_tolerance_db=${gain_tolerance_db},
        loading=${loading}, null_az_deg=(${null_az_deg}), null_el_deg=(${null_el_deg}),
        steering=(${steering}), follow_rx_freq=${follow_rx_freq}, track=${track},
        reference=${reference})
  callbacks:
  - 'sb.adjust(self.${id}.set_array, lambda: ${array})'
  - 'sb.adjust(self.${id}.set_n_active, lambda: ${n_active})'
  - 'sb.adjust(self.${id}.set_az_deg, lambda: (${az_deg}))'
  - 'sb.adjust(self.${id}.set_el_deg, lambda: (${el_deg}))'
  - 'sb.adjust(self.${id}.set_calibration, lambda: ${calibration})'
  - 'sb.adjust(self.${id}.set_hysteresis_db, lambda: ${hysteresis_db})'
  - 'sb.adjust(self.${id}.set_include, lambda: (${include}))'
  - 'sb.adjust(self.${id}.set_exclude, lambda: (${exclude}))'
  - 'sb.adjust(self.${id}.set_groups, lambda: (${groups}))'
  - 'sb.adjust(self.${id}.set_time_limit_s, lambda: ${time_limit_s})'
  - 'sb.adjust(self.${id}.set_check_channels, lambda: ${check_channels})'
  - 'sb.adjust(self.${id}.set_freeze, lambda: ${freeze})'
  - 'sb.adjust(self.${id}.set_robust, lambda: ${robust})'
  - 'sb.adjust(self.${id}.set_pointing_tolerance_deg, lambda: ${pointing_tolerance_deg})'
  - 'sb.adjust(self.${id}.set_phase_tolerance_deg, lambda: ${phase_tolerance_deg})'
  - 'sb.adjust(self.${id}.set_gain_tolerance_db, lambda: ${gain_tolerance_db})'
  - 'sb.adjust(self.${id}.set_loading, lambda: ${loading})'
  - 'sb.adjust(self.${id}.set_null_az_deg, lambda: (${null_az_deg}))'
  - 'sb.adjust(self.${id}.set_null_el_deg, lambda: (${null_el_deg}))'
  - 'sb.adjust(self.${id}.set_steering, lambda: (${steering}))'
  - 'sb.adjust(self.${id}.set_follow_rx_freq, lambda: ${follow_rx_freq})'
  - 'sb.adjust(self.${id}.set_track, lambda: ${track})'
  - 'sb.adjust(self.${id}.set_reference, lambda: ${reference})'

documentation: |-
  For each covariance, picks L of the M antennas and solves their weights, so that the wanted signal passes and interferers are nulled. If it falls behind, it skips to the newest covariance. At high rates it first nulls a new interferer on the antennas in use, and chooses again after that.

  Array: the ID of an Array block.
  Active (L): how many antennas to use. L of them null up to L - 1 interferers.
  Azimuth, Elevation: roughly where the wanted signal comes from: clockwise from north, and up from the horizon. A list gives a beam for each, all from the same L antennas.
  Calibration: a file of the channels' gains and phases, as Calibrator saves it, or empty.
  Stream Input: also take matrices as vectors of M² column-major values, as gr-doa and gr-aoa give them.

  Selection tab
  Method: ADMM suits any size. Exact proves the best subset, and is quick on small arrays. Greedy drops one antenna at a time.
  Hysteresis: other antennas must be this much better before the choice changes.
  Always Use, Never Use: lists of antennas, counted from 0.
  Groups: L lists of antennas, one for each receiver; exactly one is taken from each. None allows any.
  Time Limit: Exact stops here and gives the best subset so far.
  Drop Faulty Channels: leave out channels that are stuck, clipping, weak or deaf.
  Freeze: keep the present antennas and weights.

  Steering tab
  Robust: learn how the wanted signal really arrives, echoes and channel errors included, so as not to cancel it.
  Pointing Tolerance, Phase Tolerance, Gain Tolerance: the errors to expect in the direction and in the channels.
  Diagonal Loading: the share of the mean channel power to add to the covariance's diagonal.
  Null Azimuths, Null Elevations: directions to null always; fewer than L.
  Measured Steering: M complex values for each beam, used in place of direction and calibration.
  Follow rx_freq Tags: retune the array along with the radio.
  Track: follow the wanted source as it moves.
  Reference Antenna: unless None, ignore the direction, keep this antenna at weight 1 and null all that is above the noise.

  covariance: a PDU of M² row-major values, as Covariance Estimator sends it.
  cmd: a dict or pair of settings to change, such as (az_deg . 20), or the output of a Calibrator or a QT GUI Beam Sink.
  selection: the chosen antennas, weights, estimated SINR and warnings, for Apply Weights and QT GUI Beam Sink.

file_format: 1
