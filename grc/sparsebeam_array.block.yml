id: sparsebeam_array
label: Array
category: '[Sparse Beam]/By Direction'
flags: [show_id, python]

parameters:
- id: shape
  label: Shape
  dtype: enum
  options: [line, circle, grid, list, file]
  option_labels: [Line, Circle, Grid, Positions list, Positions file]
- id: n_antennas
  label: Antennas (M)
  dtype: int
  default: 12
  hide: ${ 'none' if shape in ('line', 'circle') else 'all' }
- {id: rows, label: Rows, dtype: int, default: 4, hide: &grid "${ 'none' if shape == 'grid' else 'all' }"}
- {id: columns, label: Columns, dtype: int, default: 4, hide: *grid}
- id: spacing
  label: Spacing
  dtype: real
  default: 0.5
  hide: ${ 'part' if shape in ('line', 'grid') else 'all' }
- id: radius
  label: Radius
  dtype: real
  default: 0.9
  hide: ${ 'part' if shape == 'circle' else 'all' }
- id: positions
  label: Positions (x, y, z)
  dtype: raw
  default: '[(0, 0, 0), (0.5, 0, 0), (0, 0.5, 0), (0.5, 0.5, 0)]'
  hide: ${ 'part' if shape == 'list' else 'all' }
- id: path
  label: File
  dtype: file_open
  hide: ${ 'none' if shape == 'file' else 'all' }
# The face of a block would show 0.16 as 160m, so the spacing or radius appears in this label.
- id: unit
  label: >-
    ${ 'Unit' if shape in ('list', 'file') else
    '%s %.4g, unit' % (('Radius', radius or 0) if shape == 'circle' else ('Spacing', spacing or 0)) }
  dtype: enum
  options: [wavelengths, metres]
  hide: ${ 'all' if shape == 'file' else 'none' }
- {id: freq_hz, label: Frequency (Hz), dtype: real, default: 915e6}
# Companion has no warnings, so this row appears instead.
- id: notice
  label: >-
    ${ __import__('importlib').import_module('gnuradio.sparsebeam.blocks.common.companion')
    .spacing_notice(locals()) }
  dtype: enum
  options: [units]
  option_labels: [CHECK UNITS]
  hide: >-
    ${ 'none' if __import__('importlib').import_module('gnuradio.sparsebeam.blocks.common.companion')
    .spacing_notice(locals()) else 'all' }

value: ${ sb.array_from_form(shape, n_antennas, rows, columns, spacing, radius, positions, path, unit, freq_hz) }

templates:
  imports: from gnuradio import sparsebeam as sb
  var_make: >-
    self.${id} = ${id} = sb.array_from_form('${shape}', ${n_antennas}, ${rows}, ${columns},
    ${spacing}, ${radius}, (${positions}), ${path}, '${unit}', ${freq_hz})
  callbacks:
  - >-
    sb.adjust(self.set_${id}, lambda: sb.array_from_form('${shape}', ${n_antennas}, ${rows}, ${columns},
    ${spacing}, ${radius}, (${positions}), ${path}, '${unit}', ${freq_hz}))

documentation: |-
  Where the antennas are. Enter this block's ID as the Array of the other blocks; they get one port for each antenna. len(ID) is the number of antennas.

  x is east, y north and z up. Azimuth runs clockwise from north and elevation up from the horizon. Antennas count from 0.

  Shape
  Line: Antennas in a row that faces north, Spacing apart; antenna 0 is at its east end.
  Circle: Antennas at this Radius, numbered clockwise from north.
  Grid: level Rows and Columns, numbered row by row; each row is a Line, north of the one before.
  Positions list: one (x, y, z) for each antenna.
  Positions file: a table of x, y and z, in metres unless its header says cm or mm. Give its full path.

  Unit: of the spacing, radius or list. Choose metres for real antennas, so that they stay put when the frequency changes.
  Frequency: the radio's centre frequency.

  The block says CHECK UNITS, and the flowgraph warns, when neighbours are under 1/16 of a wavelength apart, or over 5.

file_format: 1
