id: sparsebeam_usrp_switch
label: USRP Switch
category: '[Sparse Beam]/Antenna Switching'
flags: [python]

parameters:
- {id: table, label: Table, dtype: raw, default: '[{0: 0x0, 1: 0x1}, {2: 0x0, 3: 0x2}]'}
- {id: bank, label: GPIO Bank, dtype: string, default: FP0}
- {id: mboard, label: Motherboard, dtype: int, default: 0, hide: part}
- {id: lead_s, label: Lead (s), dtype: real, default: 0.05}
- {id: latency_s, label: Latency (s), dtype: real, default: 0.02, hide: part}
- {id: max_outstanding, label: Most Commands Queued, dtype: int, default: 8, hide: part}
- id: timed
  label: Timed Commands
  dtype: bool
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if timed else 'none' }

inputs:
# A block's own imports have not run yet when it is first drawn.
- &receivers
  dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id, isinstance(table, (list, tuple)) and len(table)) }
- {domain: message, id: switch}

outputs:
- <<: *receivers
- {domain: message, id: command}

asserts:
- ${ sb.check_form(sb.usrp_switch, locals()) }

templates:
  imports: from gnuradio import sparsebeam as sb
  make: |-
    sb.usrp_switch(
        (${table}), bank=${bank}, mboard=${mboard}, lead_s=${lead_s}, latency_s=${latency_s},
        max_outstanding=${max_outstanding}, timed=${timed})

documentation: |-
  Drives an antenna switch from a USRP's GPIO pins or antenna ports. Put it between the USRP Source and a Switched Beamformer, and wire command to the source's command port. It works out from rx_time which samples came through which pattern. Not yet tried on a radio.

  Table: one dict for each receiver, from antenna to the GPIO bits to raise, or to a port name such as 'RX2'. It makes those pins outputs and leaves the others alone.
  GPIO Bank, Motherboard: where those pins are, such as FP0 on board 0.
  Lead: how far ahead of the stream commands are timed. It grows if they come late.
  Latency: the most by which the radio is ahead of the source block, plus a command's way there. Too low a value lets a late command pass unnoticed.
  Most Commands Queued: keep it within the depth of the device's command queue.
  Timed Commands: No for a device that cannot time them. A sounding is then much slower.

  switch: the patterns to connect, from the Switched Beamformer's switch port.
  command: UHD commands, for the USRP Source's command port.

file_format: 1
