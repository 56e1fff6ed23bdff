id: sparsebeam_apply_weights
label: Apply Weights
category: '[Sparse Beam]/By Direction'
flags: [python]

parameters:
- {id: n_channels, label: Channels (M), dtype: int, default: len(sparsebeam_array_0)}
- {id: n_beams, label: Beams, dtype: int, default: 1, hide: "${ 'part' if n_beams == 1 else 'none' }"}
- {id: weights, label: Initial Weights, dtype: raw, default: None, hide: "${ 'part' if weights is None else 'none' }"}

inputs:
- dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id, n_channels) }
- {domain: message, id: selection, optional: true}
- {domain: message, id: cmd, optional: true}

outputs:
- {dtype: complex, multiplicity: '${ min(n_beams or 1, 64) }'}

asserts:
- ${ sb.check_form(sb.apply_weights, locals()) }

templates:
  imports: |-
    import numpy
    from gnuradio import sparsebeam as sb
  make: sb.apply_weights(${n_channels}, (${weights}), n_beams=${n_beams})
  callbacks:
  - 'sb.adjust(self.${id}.set_weights, lambda: (${weights}))'

documentation: |-
  Forms the beam y = wᴴx. Only the channels whose weight is not zero are read.

  Channels: a number, or len(ID) of an Array block.
  Beams: the number of outputs; one for each of the Selector's azimuths.
  Initial Weights: M complex values, or one such row for each beam, used until a selection arrives. None passes channel 0 through.

  selection: new weights, from Selector. A selection tag marks the first sample of each change.
  cmd: the pair (weights . vector).

file_format: 1
