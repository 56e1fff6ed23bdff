id: sparsebeam_beam_sink
label: QT GUI Beam Sink
category: '[Sparse Beam]/Displays'
flags: [python]

parameters:
- {id: array, label: Array, dtype: raw, default: "'auto'"}
- {id: name, label: Name, dtype: string, hide: "${ 'none' if name else 'part' }"}
- {id: view, label: View, dtype: enum, options: [auto, azimuth, polar], option_labels: [Automatic, Azimuth, Polar], hide: part}
- {id: marks_deg, label: Marks (deg), dtype: real_vector, default: '[]', hide: part}
- {id: update_time_s, label: Update Period (s), dtype: real, default: 0.1, hide: part}
- {id: log_path, label: Bearing Log, dtype: file_save, hide: "${ 'none' if log_path else 'part' }"}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {domain: message, id: selection}

outputs:
- {domain: message, id: cmd, optional: true}
- {domain: message, id: bearings, optional: true}

asserts:
- ${ sb.require(isinstance(array, sb.Array) or array in (None, 'auto', *range(1, sb.MAX_ANTENNAS + 1)), "Array must be the ID of an Array block, 'auto' or None.") }
- ${ sb.require(not log_path or array == 'auto' or isinstance(array, sb.Array), "A Bearing Log needs an Array.") }
- ${ sb.require(0.02 <= (update_time_s or 0) <= 60, "Update Period must be from 0.02 to 60 s.") }

templates:
  imports: |-
    from gnuradio import sparsebeam as sb
    from gnuradio.sparsebeam.gui.flowgraph import array_among
  make: |-
    sb.beam_sink(array_among(locals(), ${array}), ${name}, marks_deg=(${marks_deg}), update_time_s=${update_time_s}, view='${view}', log_path=${log_path})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - 'sb.adjust(self.${id}.set_array, lambda: array_among(vars(self), ${array}))'
  - 'sb.adjust(self.${id}.set_marks_deg, lambda: (${marks_deg}))'

documentation: |-
  Shows a beamformer at work: its gain in each direction, the sources that the antennas hear, the chosen antennas, the estimated SINR (signal over interference plus noise) and any warnings. SINR reads "unknown" where the data cannot decide, and "no signal" where nothing is there. Click a plot to steer there.

  Blue is the beam: its line is the direction asked for, and its dot the bearing found. Amber is measured: a dot is a source, and a ring a direction that looks the same to this array. Grey dashes are fixed nulls.

  Array: the ID of an Array block. 'auto' takes the flowgraph's only one, or else None. With None it shows each channel's level and the number of sources, which suits the Diversity Combiner, Power Inversion and the Pilot Beamformer.
  Name: a title.
  View: Automatic is Polar for a circle. A button changes it while running.
  Marks (deg): azimuths to mark in red, such as those of known interferers.
  Update Period (s): the least time between frames. It draws less often beside a busy stream.
  Bearing Log: a CSV file that gains a row for each source at each update, with the time in UTC. Leave it empty for none.
  GUI Hint: where it goes in the window, as for the stock sinks: [tab_id@tab_index:] row, column[, row_span, column_span].

  selection: from any beamformer or a Selector. It takes no samples.
  cmd: the direction of each click. Wire it to that block's cmd. A click beside a fixed null is refused.
  bearings: a dict of time, sample, freq_hz, warning, and az_deg, el_deg, snr_db and match for each source. These are of the whole band, so put a Tuner first in a crowded one.

file_format: 1
