id: sparsebeam_spectrum_sink
label: QT GUI Spectrum Sink
category: '[Sparse Beam]/Displays'
flags: [python]

parameters:
- {id: samp_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: name, label: Name, dtype: string, hide: "${ 'none' if name else 'part' }"}
- {id: freq_hz, label: Frequency (Hz), dtype: real, default: 0}
- {id: antenna, label: Antenna, dtype: int, default: 0}
- id: tuned
  label: After the Tuner
  dtype: enum
  options: [none, output, both]
  option_labels: [Neither input, The output, Both inputs]
  hide: ${ 'part' if tuned == 'none' else 'none' }
- {id: offset_hz, label: Offset (Hz), dtype: real, default: 0, hide: part}
- {id: output_rate, label: Output Rate, dtype: real, default: 0, hide: part}
- {id: low_db, label: Lowest Level (dB), dtype: real, default: -120, hide: part}
- {id: high_db, label: Highest Level (dB), dtype: real, default: 0, hide: part}
- {id: fft_size, label: FFT Size, dtype: int, default: 1024, hide: part}
- {id: update_time_s, label: Update Period (s), dtype: real, default: 0.1, hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {label: antenna, dtype: complex}
- {label: output, dtype: complex}
- {domain: message, id: selection, optional: true}

outputs:
- {domain: message, id: tune, optional: true}
- {domain: message, id: cmd, optional: true}

asserts:
- ${ sb.check_form(sb.spectrum_sink, locals()) }

templates:
  imports: from gnuradio import sparsebeam as sb
  make: |-
    sb.spectrum_sink(
        ${samp_rate}, ${name}, freq_hz=${freq_hz}, antenna=${antenna}, tuned='${tuned}',
        offset_hz=${offset_hz}, output_rate=${output_rate}, low_db=${low_db}, high_db=${high_db},
        fft_size=${fft_size}, update_time_s=${update_time_s})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - 'sb.adjust(self.${id}.set_freq_hz, lambda: ${freq_hz})'
  - 'sb.adjust(self.${id}.set_offset_hz, lambda: ${offset_hz})'

documentation: |-
  Shows the spectrum and waterfall of one antenna beside those of the output, with the SINR (signal over interference plus noise) and any warnings. It needs no antenna positions. Click a plot to tune there, and tick Bypass to compare with one antenna.

  The plots are GNU Radio's own: drag to zoom, right-click to zoom out, and middle-click for their menus.

  Sample Rate: of the antenna input.
  Name: a title.
  Frequency: the radio's centre, for the axes.
  Antenna: which one the first input is, counted from 0. Bypass passes that one.
  After the Tuner: which inputs have come through the Tuner. Their axes follow each click.
  Offset: the Tuner's, until the first click.
  Output Rate: 0 if it is the Sample Rate.
  Lowest Level, Highest Level: the range of all four plots.
  FFT Size: a power of two from 256 to 8192.
  Update Period (s): the time between frames.
  GUI Hint: where it goes in the window, as for the stock sinks: [tab_id@tab_index:] row, column[, row_span, column_span].

  selection: from a Diversity Combiner or any beamformer.
  tune: the offset_hz of each click. Wire it to a Tuner's cmd.
  cmd: bypass. Wire it to a Diversity Combiner's cmd.

file_format: 1
