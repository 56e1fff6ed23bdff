id: sparsebeam_rtl_tcp_sink
label: rtl_tcp Sink
category: '[Sparse Beam]/Input and Output'
flags: [python]

parameters:
- {id: samp_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: address, label: Address, dtype: string, default: 127.0.0.1}
- {id: port, label: Port, dtype: int, default: 1234}

inputs:
- dtype: complex

outputs:
- {domain: message, id: command, optional: true}

asserts:
- ${ sb.check_form(sb.rtl_tcp_sink, locals()) }

templates:
  imports: from gnuradio import sparsebeam as sb
  make: sb.rtl_tcp_sink(${samp_rate}, address=${address}, port=${port})

documentation: |-
  Serves a beam to any program that can use an RTL-SDR over the network, such as SDR++, Gqrx or rtl_433. Choose rtl_tcp as that program's source. Clients are served one after another. With no client, or a slow one, samples are dropped, so the flowgraph never waits: a file needs a Throttle.

  The samples are scaled to 8 bits, whatever their level. The gain holds steady while it can, keeps the noise above the rounding, and never clips. So the client's level meter is not calibrated.

  Sample Rate: of the input. Set the client to the same rate: it cannot change this one, and the block warns if it asks for another.
  Address: where to listen. 127.0.0.1 serves this computer alone. 0.0.0.0 lets anyone on the network listen and retune, with no password.
  Port: the TCP port.

  command: the client's tuning and gain, as the dicts {freq: Hz} and {gain: dB}. Wire it to the command port of a USRP or Soapy source, and every channel follows. Other commands, automatic gain among them, are ignored.

file_format: 1
