id: reldec_sigmf_source
label: SigMF Recording Source
category: '[RELDEC]'
flags: [python]

parameters:
- id: path
  label: Recording
  dtype: file_open
  default: ''
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ path }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.sigmf_source(
        ${path},
        repeat=${repeat},
    )

documentation: |
  Replays a SigMF recording of one complex channel, of any sample type, as fast as the flowgraph takes \
  it. Add a Throttle to watch it in real time.

  Recording: its .sigmf-meta file, or a .sigmf archive. Two-channel WAV, .npy, .mat and .sdriq files \
  play too.

file_format: 1
