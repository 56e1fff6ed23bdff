id: sparsebeam_beam_sink
label: QT GUI Beam Sink
category: '[Sparse Beam]'
flags: [python]

parameters:
- {id: array, label: Array, dtype: raw, default: sparsebeam_array_0}
- {id: name, label: Name, dtype: string, hide: "${ 'none' if name else 'part' }"}
- {id: marks_deg, label: Marks (deg), dtype: real_vector, default: '[]', hide: part}
- {id: update_time_s, label: Update Period (s), dtype: real, default: 0.1, hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {domain: message, id: selection}

asserts:
- ${ sb.require(isinstance(array, sb.Array), "Array must be the ID of an Array block.") }
- ${ sb.require(0.02 <= update_time_s <= 60, "Update Period must be from 0.02 to 60 s.") }

templates:
  imports: from gnuradio import sparsebeam as sb
  make: |-
    sb.beam_sink(${array}, ${name}, marks_deg=(${marks_deg}), update_time_s=${update_time_s})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - 'sb.adjust(self.${id}.set_array, lambda: ${array})'
  - 'sb.adjust(self.${id}.set_marks_deg, lambda: (${marks_deg}))'

documentation: |-
  Shows the live beampattern and look direction, the antennas with the chosen ones lit and faulty ones crossed out, the output power and the solver's status. An array that is not a level line also gets a map over azimuth and elevation.

  Wire it to the selection port of a beamformer or a Selector. It takes no samples, and draws only the newest message.

  Array: the ID of an Array block.
  Marks: azimuths to mark in red, such as those of known interferers.
  GUI Hint: where it goes in the window, as for the stock sinks: [tab_id@tab_index:] row, column[, row_span, column_span].

file_format: 1
