id: sparsebeam_rf_switch
label: RF Switch
category: '[Sparse Beam]/Antenna Switching'
flags: [python]

parameters:
- {id: n_antennas, label: Antennas (M), dtype: int, default: len(sparsebeam_array_0)}
- {id: n_chains, label: Receivers (L), dtype: int, default: 4}
- {id: groups, label: Groups, dtype: raw, default: None}
- {id: delay, label: Delay (samples), dtype: int, default: 0, hide: "${ 'none' if delay else 'part' }"}
- {id: settling, label: Settling (samples), dtype: int, default: 0, hide: "${ 'none' if settling else 'part' }"}
- {id: insertion_loss_db, label: Insertion Loss (dB), dtype: raw, default: 0.0, hide: part}

inputs:
# A block's own imports have not run yet when it is first drawn.
- dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id, n_antennas) }
- {domain: message, id: switch, optional: true}

outputs:
- dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id + ' outputs', n_chains) }

asserts:
- ${ sb.check_form(sb.rf_switch, locals()) }

templates:
  imports: |-
    import numpy
    from gnuradio import sparsebeam as sb
  make: |-
    sb.rf_switch(
        ${n_antennas}, ${n_chains}, groups=(${groups}), delay=${delay}, settling=${settling},
        insertion_loss_db=(${insertion_loss_db}))

documentation: |-
  A simulated antenna switch: connects L of its M inputs to its outputs, as a Switched Beamformer asks on the switch port. A switch tag marks the first sample of each pattern.

  Antennas (M): a number, or len(ID) of an Array block.
  Receivers (L): the number of outputs.
  Groups: for each output, the inputs that it can reach, such as [[0, 1, 2], [3, 4, 5]]. None lets each reach all.
  Delay: samples by which every command acts late.
  Settling: samples over which an output fades from its old antenna to the new.
  Insertion Loss: one value, or one for each antenna.

  switch: the patterns to connect, from the Switched Beamformer's switch port.

file_format: 1
