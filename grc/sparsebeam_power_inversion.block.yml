id: sparsebeam_power_inversion
label: Power Inversion
category: '[Sparse Beam]'
flags: [python]

parameters:
- {id: n_channels, label: Channels (M), dtype: int, default: 12}
- {id: n_active, label: Active (L), dtype: int, default: 4}
- {id: reference, label: Reference Antenna, dtype: int, default: 0}
- {id: n_bands, label: Sub-bands, dtype: int, default: 1}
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
- ${ sb.check_form(sb.power_inversion, locals()) }

templates:
  imports: from gnuradio import sparsebeam as sb
  make: |-
    sb.power_inversion(
        ${n_channels}, ${n_active}, ${reference}, timing='${timing}', snapshots=${snapshots},
        forgetting=${forgetting}, skip=${skip}, clip_level=${clip_level}, method='${method}',
        hysteresis_db=${hysteresis_db}, loading=${loading}, include=(${include}), exclude=(${exclude}),
        groups=(${groups}), time_limit_s=${time_limit_s}, check_channels=${check_channels},
        freeze=${freeze}, n_bands=${n_bands})
  callbacks:
  - 'sb.adjust(self.${id}.set_n_active, lambda: ${n_active})'
  - 'sb.adjust(self.${id}.set_reference, lambda: ${reference})'
  - 'sb.adjust(self.${id}.set_snapshots, lambda: ${snapshots})'
  - 'sb.adjust(self.${id}.set_forgetting, lambda: ${forgetting})'
  - 'sb.adjust(self.${id}.set_skip, lambda: ${skip})'
  - 'sb.adjust(self.${id}.set_clip_level, lambda: ${clip_level})'
  - 'sb.adjust(self.${id}.set_hysteresis_db, lambda: ${hysteresis_db})'
  - 'sb.adjust(self.${id}.set_loading, lambda: ${loading})'
  - 'sb.adjust(self.${id}.set_include, lambda: (${include}))'
  - 'sb.adjust(self.${id}.set_exclude, lambda: (${exclude}))'
  - 'sb.adjust(self.${id}.set_groups, lambda: (${groups}))'
  - 'sb.adjust(self.${id}.set_time_limit_s, lambda: ${time_limit_s})'
  - 'sb.adjust(self.${id}.set_check_channels, lambda: ${check_channels})'
  - 'sb.adjust(self.${id}.set_freeze, lambda: ${freeze})'

documentation: |-
  For a signal below the noise, such as GPS. It needs no antenna positions, bearing or calibration.

  The reference antenna keeps weight 1, and the other L - 1 are chosen and weighted for the least output power. That nulls anything above the noise, your own signal too if it is that strong.

  Channels (M): the number of inputs, one for each antenna of a coherent receiver.
  Active (L): how many antennas to use. L of them null up to L - 1 interferers.
  Reference Antenna: counted from 0. If it fails, another stands in, with a warning.
  Sub-bands: 1 gives each antenna one weight. More, up to 4096 and a quarter of Snapshots, give each but the reference a filter, which nulls an interferer that echoes. Give at least the longest echo, in samples. The output and its tags are this many samples late (16 at least).
  Snapshots: samples in a covariance window. More give deeper nulls; fewer follow a moving interferer better.
  Timing: Live solves beside the stream, and waits only for its first weights. Blockwise gives each window the weights solved from it, so a recording comes out the same on every run.

  Window tab
  Forgetting: the weight that the past keeps at each new window. 0.9 averages about ten.
  Skip: samples to leave out between windows, to save CPU.
  Clip Level: the size of I or Q at which the radio clips. 0 finds it from the samples.

  Selection tab
  Method: ADMM suits any size. Exact proves the best subset, and is quick on small arrays. Greedy drops one antenna at a time.
  Hysteresis: other antennas must leave this much less power before the choice changes.
  Diagonal Loading: the share of the mean channel power to add to the covariance's diagonal. Signals below that level are spared.
  Always Use, Never Use: lists of antennas, counted from 0.
  Groups: L lists of antennas, one for each receiver; exactly one is taken from each. None allows any.
  Time Limit: Exact stops here and gives the best subset so far.
  Drop Faulty Channels: leave out channels that are stuck, clipping, weak or deaf.
  Freeze: keep the present antennas and weights.

  cmd: a dict or pair of settings to change, such as (n_active . 5).
  selection: the chosen antennas and weights, for QT GUI Beam Sink. removed_db is the power removed from the reference. It warns when nothing is nulled, and when the interferers are too many.

file_format: 1
