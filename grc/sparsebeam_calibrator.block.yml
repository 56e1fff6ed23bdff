id: sparsebeam_calibrator
label: Calibrator
category: '[Sparse Beam]/Tune, Align and Calibrate'
flags: [python]

parameters:
- {id: n_channels, label: Channels (M), dtype: int, default: len(sparsebeam_array_0)}
- {id: array, label: Array, dtype: raw, default: None, hide: "${ 'none' if array else 'part' }"}
- {id: az_deg, label: Source Azimuth (deg), dtype: real, default: 0, hide: "${ 'none' if array or az_deg else 'part' }"}
- {id: el_deg, label: Source Elevation (deg), dtype: real, default: 0, hide: "${ 'none' if el_deg else 'part' }"}
- {<<: &flag {dtype: enum, options: ['True', 'False'], option_labels: ['Yes', 'No']}, id: on_start, label: Calibrate on Start}
- {<<: *flag, id: pass_through, label: Aligned Outputs, default: 'False', hide: part}
- {id: path, label: Save To, dtype: file_save, hide: "${ 'none' if path else 'part' }"}

- {<<: &measurement {category: Measurement, hide: part}, id: snapshots, label: Snapshots, dtype: int, default: 8192}
- {<<: *measurement, id: settle, label: Settling (samples), dtype: int, default: 4096}
- {<<: *measurement, id: min_quality, label: Minimum Quality, dtype: real, default: 0.8}
- {<<: *measurement, id: max_delay, label: Largest Delay (samples), dtype: int, default: 256}
- {<<: *measurement, id: freq_hz, label: Frequency (Hz), dtype: raw, default: None}
- {<<: [*measurement, *flag], id: keep_better, label: Keep the Better}

inputs:
- dtype: complex
  multiplicity: &ports ${ __import__('gnuradio').sparsebeam.port_count(id, n_channels) }
- {domain: message, id: cmd, optional: true}

outputs:
- dtype: complex
  multiplicity: *ports
  hide: ${ pass_through == 'False' }
- {domain: message, id: calibration, optional: true}
- {domain: message, id: report, optional: true}

asserts:
- ${ sb.check_form(sb.calibrator, locals()) }

templates:
  imports: from gnuradio import sparsebeam as sb
  make: |-
    sb.calibrator(
        ${n_channels}, ${snapshots}, array=${array}, az_deg=${az_deg}, el_deg=${el_deg},
        on_start=${on_start}, settle=${settle}, min_quality=${min_quality}, max_delay=${max_delay},
        pass_through=${pass_through}, path=${path}, freq_hz=${freq_hz}, keep_better=${keep_better})
  callbacks:
  - 'sb.adjust(self.${id}.set_array, lambda: ${array})'
  - 'sb.adjust(self.${id}.set_az_deg, lambda: ${az_deg})'
  - 'sb.adjust(self.${id}.set_el_deg, lambda: ${el_deg})'
  - 'sb.adjust(self.${id}.set_path, lambda: ${path})'
  - 'sb.adjust(self.${id}.set_snapshots, lambda: ${snapshots})'
  - 'sb.adjust(self.${id}.set_settle, lambda: ${settle})'
  - 'sb.adjust(self.${id}.set_min_quality, lambda: ${min_quality})'
  - 'sb.adjust(self.${id}.set_freq_hz, lambda: ${freq_hz})'

documentation: |-
  Measures each channel's gain, phase and delay while all channels hear one reference: noise, or a tone off the centre frequency. A tone cannot show delays.

  Channels: a number, or len(ID) of an Array block.
  Array: None if a splitter feeds the reference to every channel. For a transmitter at a known direction, the ID of an Array block.
  Source Azimuth, Source Elevation: that transmitter's direction.
  Calibrate on Start: only if the reference is connected by then. Any one strong signal passes for the reference.
  Aligned Outputs: the inputs with their whole-sample delays taken out. Gains and phases are left to the Beamformer.
  Save To: a file for each good calibration, which the Beamformer and Selector can load; or empty. An older cal.json is kept as cal.old1.json, and so on.

  Measurement tab
  Snapshots: samples in a measurement.
  Settling: samples to let pass first, after the start, a command or a retune.
  Minimum Quality: refuse if less than this share of any channel's power is the reference. 0.8 is an SNR of 6 dB.
  Largest Delay: how far to search for a channel that lags.
  Frequency: to record with the result, until an rx_freq tag gives one.
  Keep the Better: refuse a measurement that shows a second source, if the last at this frequency showed none. It takes three channels to see one.

  cmd: (calibrate . 1) measures. A QT GUI Msg Push Button with the property name calibrate sends that.
  calibration: connect to the cmd of a Beamformer or Selector. Nothing is sent after a poor fit.
  report: the quality, gains, phases and delays, or the channels at fault.

file_format: 1
