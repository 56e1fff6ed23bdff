id: sparsebeam_power_inversion
label: Power Inversion
category: '[Sparse Beam]'
flags: [python]

parameters:
- {id: n_channels, label: Channels (M), dtype: int, default: 12}
- {id: n_active, label: Active (L), dtype: int, default: 4}
- {id: reference, label: Reference Antenna, dtype: int, default: 0}
- {id: snapshots, label: Snapshots, dtype: int, default: 4096}
- {id: timing, label: Timing, dtype: enum, options: [live, blockwise], option_labels: [Live, Blockwise]}

- {<<: &window {category: Window, hide: part}, id: forgetting, label: Forgetting, dtype: real, default: 0.0}
- {<<: *window, id: skip, label: Skip (samples), dtype: int, default: 0}
- {<<: *window, id: clip_level, label: Clip Level, dtype: real, default: 0.0}

- <<: &selection {category: Selection, hide: part}
  id: method
  label: Method
  dtype: enum
  options: [admm, exact, greedy]
  option_labels: [ADMM, Exact, Greedy]
- {<<: *selection, id: hysteresis_db, label: Hysteresis (dB), dtype: real, default: 0.3}
- {<<: *selection, id: loading, label: Diagonal Loading, dtype: real, default: 0.0}
- {<<: *selection, id: include, label: Always Use, dtype: int_vector, default: '[]'}
- {<<: *selection, id: exclude, label: Never Use, dtype: int_vector, default: '[]'}
- {<<: *selection, id: groups, label: Groups, dtype: raw, default: None}
- {<<: *selection, id: time_limit_s, label: Time Limit (s), dtype: real, default: 1.0}
- <<: [*selection, &flag {dtype: bool, options: ['True', 'False'], option_labels: ['Yes', 'No']}]
  id: check_channels
  label: Drop Faulty Channels
- {<<: [*selection, *flag], id: freeze, label: Freeze, default: 'False'}

inputs:
# A block's own imports have not run yet when it is first drawn.
- dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id, n_channels) }
- {domain: message, id: cmd, optional: true}

outputs:
- {dtype: complex}
- {domain: message, id: selection, optional: true}

asserts:
- ${ 1 <= n_channels <= sb.MAX_ANTENNAS }
- ${ 1 <= n_active <= n_channels - len(set(exclude)) }
- ${ all(0 <= antenna < n_channels for antenna in [reference, *include, *exclude]) }
- ${ len({reference, *include}) <= n_active and {reference, *include}.isdisjoint(exclude) }
- ${ groups is None or len(groups) == n_active }
- ${ 1 <= snapshots <= 2**26 }
- ${ 0 <= forgetting < 1 }
- ${ min(skip, clip_level, loading, time_limit_s) >= 0 }
- ${ 0 <= hysteresis_db <= 100 }

templates:
  imports: from gnuradio import sparsebeam as sb
  make: |-
    sb.power_inversion(
        ${n_channels}, ${n_active}, ${reference}, timing='${timing}', snapshots=${snapshots},
        forgetting=${forgetting}, skip=${skip}, clip_level=${clip_level}, method='${method}',
        hysteresis_db=${hysteresis_db}, loading=${loading}, include=(${include}), exclude=(${exclude}),
        groups=(${groups}), time_limit_s=${time_limit_s}, check_channels=${check_channels},
        freeze=${freeze})
  callbacks:
  - set_n_active(${n_active})
  - set_reference(${reference})
  - set_snapshots(${snapshots})
  - set_forgetting(${forgetting})
  - set_skip(${skip})
  - set_clip_level(${clip_level})
  - set_hysteresis_db(${hysteresis_db})
  - set_loading(${loading})
  - set_include((${include}))
  - set_exclude((${exclude}))
  - set_groups((${groups}))
  - set_time_limit_s(${time_limit_s})
  - set_check_channels(${check_channels})
  - set_freeze(${freeze})

documentation: |-
  For a signal below the noise, such as GPS. It needs no antenna positions, bearing or calibration.

  The reference antenna keeps weight 1, and the other L - 1 are chosen and weighted for the least output power. That nulls anything above the noise, your own signal too if it is that strong.

  Reference Antenna: counted from 0. If it fails, another stands in, with a warning.
  Snapshots: samples in a covariance window.
  Timing: Live solves beside the stream and never holds it up. Blockwise gives each window the weights solved from it.

  cmd: a dict or pair of settings to change, such as (n_active . 5).
  selection: the chosen antennas, weights, status and warnings, for QT GUI Beam Sink.

file_format: 1
