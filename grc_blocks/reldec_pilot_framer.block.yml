id: reldec_pilot_framer
label: Pilot Framer
category: '[RELDEC]'
flags: [python]

parameters:
- id: frame
  label: Format
  dtype: raw
  default: frame
- id: gap
  label: Gap (symbols)
  dtype: int
  default: '0'

inputs:
- domain: stream
  dtype: byte
outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(frame, reldec_sdr.FrameFormat) }
- ${ gap >= 0 }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.pilot_framer(
        ${frame},
        gap=${gap},
    )

documentation: |
  Turns each codeword into a frame of unit-energy symbols with a preamble and pilots, tagged \
  frame_start.

  Format: the ID of a Frame Format block.

  Gap: silence after each frame.

file_format: 1
