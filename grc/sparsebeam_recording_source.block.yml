id: sparsebeam_recording_source
label: Recording Source
category: '[Sparse Beam]/Input and Output'
flags: [python]

parameters:
- {id: paths, label: File, dtype: file_open}
- {id: n_channels, label: Channels (M), dtype: int, default: len(sparsebeam_array_0)}
- {<<: &flag {dtype: enum, options: ['True', 'False'], option_labels: ['Yes', 'No']}, id: repeat, label: Repeat, default: 'False'}

- <<: &format {category: Format, hide: part}
  id: sample_format
  label: Raw Samples
  dtype: enum
  options: [None, "'cf32'", "'cf64'", "'ci32'", "'ci16'", "'ci8'", "'cu32'", "'cu16'", "'cu8'"]
  option_labels: [By extension, cf32, cf64, ci32, ci16, ci8, cu32, cu16, cu8]
- {<<: [*format, *flag], id: interleaved, label: Raw Is Interleaved, default: 'False'}
- {<<: [*format, *flag], id: planar, label: Raw Is Planar, default: 'False'}
- {<<: *format, id: variable, label: Variable, dtype: string}
- {<<: [*format, *flag], id: consecutive, label: Files Are Consecutive, default: 'False'}
- {<<: [*format, *flag], id: start_times, label: Use Start Times}
- {<<: [*format, *flag], id: verify, label: Verify}
- {<<: [*format, *flag], id: tags, label: Rate and Frequency Tags}

outputs:
- dtype: complex
  multiplicity: ${ __import__('gnuradio').sparsebeam.port_count(id, n_channels) }

asserts:
- ${ sb.require(paths, "Choose a file.") }
- ${ sb.require(1 <= (n_channels or 0) <= sb.MAX_ANTENNAS, f"Channels must be from 1 to {sb.MAX_ANTENNAS}.") }

templates:
  imports: from gnuradio import sparsebeam as sb
  make: |-
    sb.recording_source(
        ${paths}, ${n_channels}, repeat=${repeat}, sample_format=${sample_format},
        interleaved=${interleaved}, planar=${planar}, variable=${variable} or None,
        verify=${verify}, tags=${tags}, start_times=${start_times}, consecutive=${consecutive})

documentation: |-
  Plays a multi-channel recording, one output for each channel, as fast as the flowgraph takes it.

  File: SigMF (recording, collection or archive), I/Q WAV, SDRangel's .sdriq, Digital RF (its drf_properties.h5, or the folder of its channels), Heimdall frames, File Meta Sink, NumPy, MATLAB, HDF5 or raw samples. For one file a channel, give their folder or a pattern such as /data/ch*.cf32; ch2 comes before ch10. Files that follow one another, by their time stamps or by names such as part1 and part2, are played in turn.
  Channels: a number, or len(ID) of an Array block. A recording with another count is refused.
  Repeat: start again at the end.

  Format tab
  Raw Samples: the sample type of raw files. By extension means cf32 unless the name ends in another type.
  Raw Is Interleaved: one raw file holds all channels, sample by sample.
  Raw Is Planar: one raw file holds all of channel 0, then all of channel 1, as UHD's rx_to_file.py writes it.
  Variable: which array to play, if a .mat, .npz or HDF5 file has several.
  Files Are Consecutive: play the files in turn, although nothing in them says so.
  Use Start Times: put files that began at different times in step. No if they began together, whatever their time stamps say.
  Verify: hold the data to its checksums and stated length, and the channels to about one length.
  Rate and Frequency Tags: put the metadata's rx_rate and rx_freq on every output, as a USRP does, and rx_time where samples were lost.

file_format: 1
