id: sparsebeam_aligner
label: Aligner
category: '[Sparse Beam]/Tune, Align and Calibrate'
flags: [python]

parameters:
- {id: n_channels, label: Channels (M), dtype: int, default: 2}
- {id: max_delay, label: Max Delay (samples), dtype: int, default: 131072}
- {id: reference, label: Reference Channel, dtype: int, default: 0, hide: "${ 'none' if reference else 'part' }"}
- {id: freeze, label: Freeze, dtype: bool, options: ['False', 'True'], option_labels: ['No', 'Yes'], hide: part}

inputs:
- dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id, n_channels) }
- {domain: message, id: cmd, optional: true}

outputs:
- dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id, n_channels) }

asserts:
- ${ sb.check_form(sb.aligner, locals()) }

templates:
  imports: from gnuradio import sparsebeam as sb
  make: |-
    sb.aligner(
        ${n_channels}, max_delay=${max_delay}, reference=${reference}, freeze=${freeze})
  callbacks:
  - 'sb.adjust(self.${id}.set_freeze, lambda: ${freeze})'

documentation: |-
  Brings separate receivers on one clock into step. It finds each channel's delay from whatever the channels share, to a small fraction of a sample, and follows slips and offsets of a few hertz. It reports what it finds in the log and in an alignment tag, and warns if the channels share nothing. A plain tone is not enough, since it fits any delay.

  Aligning on a source removes that source's own delays across the array, and with them its bearing as a time difference. Fixed phases are left alone, but separate receivers start at unknown phases. So follow it with a block that needs no direction, or calibrate after it.

  Channels: a number, or len(ID) of an Array block.
  Max Delay: how far to search, either way. While it searches, the block holds back up to 480,000 samples, or more if this is raised.
  Reference Channel: the one that the others are moved to. Output n is its input n. Where some channel has no sample for that moment, all outputs are zero.
  Freeze: keep the corrections as they are.

  cmd: a dict or pair, such as (freeze . #t).

file_format: 1
