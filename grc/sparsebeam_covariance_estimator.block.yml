id: sparsebeam_covariance_estimator
label: Covariance Estimator
category: '[Sparse Beam]/By Direction'
flags: [python]

parameters:
- {id: n_channels, label: Channels (M), dtype: int, default: len(sparsebeam_array_0)}
- {id: snapshots, label: Snapshots, dtype: int, default: 4096}
- {id: forgetting, label: Forgetting, dtype: real, default: 0.0, hide: "${ 'none' if forgetting else 'part' }"}
- {id: skip, label: Skip (samples), dtype: int, default: 0, hide: "${ 'none' if skip else 'part' }"}

- {<<: &advanced {category: Advanced, hide: part}, id: clip_level, label: Clip Level, dtype: real, default: 0.0}
- {<<: [*advanced, &no {options: ['False', 'True'], option_labels: ['No', 'Yes']}], id: freeze, label: Freeze, dtype: bool}
- {<<: [*advanced, *no], id: stream, label: Stream Output, dtype: enum}

inputs:
- dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id, n_channels) }
- {domain: message, id: cmd, optional: true}

outputs:
- dtype: complex
  vlen: ${ (n_channels or 1) ** 2 }
  hide: ${ stream == 'False' }
- {domain: message, id: covariance, optional: true}

asserts:
- ${ sb.check_form(sb.covariance_estimator, locals()) }

templates:
  imports: from gnuradio import sparsebeam as sb
  make: |-
    sb.covariance_estimator(
        ${n_channels}, ${snapshots}, ${forgetting}, ${skip},
        clip_level=${clip_level}, freeze=${freeze}, stream=${stream})
  callbacks:
  - 'sb.adjust(self.${id}.set_snapshots, lambda: ${snapshots})'
  - 'sb.adjust(self.${id}.set_forgetting, lambda: ${forgetting})'
  - 'sb.adjust(self.${id}.set_skip, lambda: ${skip})'
  - 'sb.adjust(self.${id}.set_clip_level, lambda: ${clip_level})'
  - 'sb.adjust(self.${id}.set_freeze, lambda: ${freeze})'

documentation: |-
  Measures the covariance matrix of M streams and publishes it after each window, for Selector. If only Selectors listen, it skips the windows that they would drop as stale.

  Channels: a number, or len(ID) of an Array block.
  Snapshots: samples in a window. More give deeper nulls; fewer follow a moving interferer better.
  Forgetting: the weight that the past keeps at each new window, from 0 to below 1.
  Skip: samples to leave out between windows, to save CPU.
  Clip Level: the |I| or |Q| at which the radio clips. 0 finds it from the samples.
  Freeze: pause.
  Stream Output: also give each matrix as a vector of M² column-major values, as gr-doa and gr-aoa take it.

  cmd: a dict or pair of settings to change, such as (snapshots . 1024).
  covariance: a PDU of M² row-major values.

file_format: 1
