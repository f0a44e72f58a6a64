id: reldec_sigmf_sink
label: SigMF Recording Sink
category: '[RELDEC]'
flags: [python]

parameters:
- id: path
  label: Recording
  dtype: file_save
  default: recording
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: '0'
- id: description
  label: Description
  dtype: string
  default: ''
  hide: part
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- domain: stream
  dtype: complex

asserts:
- ${ path }
- ${ sample_rate >= 1 }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.sigmf_sink(
        ${path},
        sample_rate=${sample_rate},
        frequency=${frequency},
        description=${description},
        overwrite=${overwrite},
    )

documentation: |
  Records complex samples as NAME.sigmf-data, described by NAME.sigmf-meta. A full disk is logged, and \
  ends the flowgraph with a valid, shorter recording.

file_format: 1
