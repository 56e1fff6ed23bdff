id: sparsebeam_pilot_beamformer
label: Pilot Beamformer
category: '[Sparse Beam]/Preamble or Weak Signal'
flags: [python]

parameters:
- {id: n_channels, label: Channels (M), dtype: int, default: 12}
- {id: n_active, label: Active (L), dtype: int, default: 4}
- {id: pilot, label: Pilot, dtype: raw, default: 'numpy.random.RandomState(0).choice([-1, 1], 128)'}
- {id: packet_length, label: Packet Length, dtype: raw, default: None}
- {id: n_bands, label: Sub-bands, dtype: int, default: 1}
- {id: timing, label: Timing, dtype: enum, options: [live, blockwise], option_labels: [Live, Blockwise]}
- {id: snapshots, label: Snapshots, dtype: int, default: 4096, hide: part}

- {<<: &search {category: Detection, hide: part}, id: max_carrier_turns, label: Carrier Offset (turns), dtype: real, default: 0.5}
- {<<: *search, id: false_alarm_rate, label: False Alarm Rate, dtype: real, default: 1e-8}
- {<<: *search, id: mark_delay, label: Tag Delay, dtype: int, default: 0}

- <<: &selection {category: Selection, hide: part}
  id: method
  label: Method
  dtype: enum
  options: [admm, exact, greedy]
  option_labels: [ADMM, Exact, Greedy]
- {<<: *selection, id: echo_weight, label: Echo Weight, dtype: raw, default: None}
- {<<: *selection, id: hysteresis_db, label: Hysteresis (dB), dtype: real, default: 0.3}
- {<<: *selection, id: loading, label: Diagonal Loading, dtype: real, default: 0.0}
- {<<: *selection, id: include, label: Always Use, dtype: int_vector, default: '[]'}
- {<<: *selection, id: exclude, label: Never Use, dtype: int_vector, default: '[]'}
- {<<: *selection, id: groups, label: Groups, dtype: raw, default: None}
- {<<: *selection, id: time_limit_s, label: Time Limit (s), dtype: real, default: 1.0}
- {<<: *selection, id: freeze, label: Freeze, dtype: bool, default: 'False', options: ['True', 'False'], option_labels: ['Yes', 'No']}

inputs:
# A block's own imports have not run yet when it is first drawn.
- dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id, n_channels) }
- {domain: message, id: cmd, optional: true}

outputs:
- {dtype: complex}
- {domain: message, id: selection, optional: true}

asserts:
- ${ sb.check_form(sb.pilot_beamformer, locals()) }

templates:
  imports: |-
    import numpy
    from gnuradio import sparsebeam as sb
  make: |-
    sb.pilot_beamformer(
        ${n_channels}, ${n_active}, (${pilot}), packet_length=${packet_length}, timing='${timing}',
        max_carrier_turns=${max_carrier_turns}, false_alarm_rate=${false_alarm_rate},
        echo_weight=${echo_weight}, mark_delay=${mark_delay}, snapshots=${snapshots},
        method='${method}', hysteresis_db=${hysteresis_db}, loading=${loading}, include=(${include}),
        exclude=(${exclude}), groups=(${groups}), time_limit_s=${time_limit_s}, freeze=${freeze},
        n_bands=${n_bands})
  callbacks:
  - 'sb.adjust(self.${id}.set_n_active, lambda: (${n_active}))'
  - 'sb.adjust(self.${id}.set_pilot, lambda: (${pilot}))'
  - 'sb.adjust(self.${id}.set_packet_length, lambda: (${packet_length}))'
  - 'sb.adjust(self.${id}.set_snapshots, lambda: (${snapshots}))'
  - 'sb.adjust(self.${id}.set_max_carrier_turns, lambda: (${max_carrier_turns}))'
  - 'sb.adjust(self.${id}.set_false_alarm_rate, lambda: (${false_alarm_rate}))'
  - 'sb.adjust(self.${id}.set_mark_delay, lambda: (${mark_delay}))'
  - 'sb.adjust(self.${id}.set_echo_weight, lambda: (${echo_weight}))'
  - 'sb.adjust(self.${id}.set_hysteresis_db, lambda: (${hysteresis_db}))'
  - 'sb.adjust(self.${id}.set_loading, lambda: (${loading}))'
  - 'sb.adjust(self.${id}.set_include, lambda: (${include}))'
  - 'sb.adjust(self.${id}.set_exclude, lambda: (${exclude}))'
  - 'sb.adjust(self.${id}.set_groups, lambda: (${groups}))'
  - 'sb.adjust(self.${id}.set_time_limit_s, lambda: (${time_limit_s}))'
  - 'sb.adjust(self.${id}.set_freeze, lambda: (${freeze}))'

documentation: |-
  Finds a known preamble under the jammers, and steers at its sender with the best L of M antennas. It needs no antenna positions, bearing or calibration. L antennas null up to L - 1 interferers, those that start after the preamble too.

  Channels (M): the number of inputs, one for each antenna of a coherent receiver.
  Active (L): how many of them the beam uses. All M are searched for the pilot.
  Pilot: the preamble as it is sent, pulse shaping included, at this stream's rate: 16 to 16384 samples, and at least 2 M. Give a vector, or a file's name in quotes.
  Packet Length: samples from the pilot's first to the packet's end. Matches inside a packet are ignored. With None a packet lasts until the next pilot.
  Sub-bands: 1 gives each antenna one weight. More, up to 4096, give it a filter, which nulls a jammer that echoes. For OFDM give the size of its FFT; otherwise about four times the longest echo, in samples. The output is then equalised, so it fits a cyclic prefix, and it and its tags are twice this many samples late (16 at least). Gaps between packets help it learn.
  Timing: Blockwise gives each packet the weights solved from it, from its first sample. Live solves beside the stream and never holds it up; a packet that the weights in use would not suit, such as the first, gets quick weights of its own from the samples at hand.
  Snapshots: the most samples that share one set of weights.

  Carrier Offset (turns): the most that the carrier may turn over the pilot, which is offset × length / sample rate.
  False Alarm Rate: the most detections, for each sample, that noise and jammers may cause.
  Tag Delay: samples from the pilot's first to its tags.

  Method: how the antennas are chosen. Exact gives up after Time Limit (s).
  Echo Weight: how much your own late echoes count as interference, from 0 to 1. None is 0.1 for a pilot with a cyclic prefix, since an OFDM receiver equalises, and 1 for any other. It has no effect with sub-bands.
  Hysteresis (dB): what another subset must gain to replace the one in use.
  Diagonal Loading: added to the covariance, as a share of the mean channel power.
  Always Use, Never Use: antennas, counted from 0. Groups: L lists, with one antenna taken from each.
  Freeze: keep the weights. Pilots are still tagged.

  out: as many samples as came in, with your signal at power 1. Until the first pilot it is one antenna. Each pilot is tagged corr_start, corr_est, phase_est, time_est and amp_est, as by the Correlation Estimator, which counts from the sample before the pilot. The tag pilot counts from its first sample, and is a dict of offset, quality, sinr_db, sinr_state and frequency.
  cmd: a dict or pair of settings to change, such as (n_active . 5).
  selection: the chosen antennas, weights, sinr_db, gain_db and warnings, for QT GUI Beam Sink.

file_format: 1
