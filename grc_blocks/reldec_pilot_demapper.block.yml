id: reldec_pilot_demapper
label: Pilot Demapper
category: '[RELDEC]'
flags: [python]

parameters:
- id: frame
  label: Format
  dtype: raw
  default: frame
- id: positive_bit
  label: Positive means
  dtype: enum
  default: '1'
  options: ['1', '0']
  option_labels: [Bit 1 (GNU Radio), Bit 0 (textbook LLR)]
  hide: ${ 'part' if positive_bit == '1' else 'none' }
- id: table
  label: Channel table
  dtype: string
  default: gaussian
  options: [gaussian, shipped]
  option_labels: [Gaussian, Shipped]
- id: adapt
  label: Adapt channel table
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if table == 'gaussian' else 'none' }
- id: align_tag
  label: Alignment tag
  dtype: string
  default: frame_start
  hide: part

inputs:
- domain: stream
  dtype: complex
- domain: message
  id: table
  optional: true
outputs:
- domain: stream
  dtype: float
- domain: message
  id: symbols
  optional: true

asserts:
- ${ isinstance(frame, reldec_sdr.FrameFormat) }
- ${ table == 'gaussian' or reldec_sdr.load_channel_table(table) }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.pilot_demapper(
        ${frame},
        positive_bit=${positive_bit},
        align_tag=${align_tag},
        table=${table},
        adapt=${adapt},
    )

documentation: |
  Strips the preamble and pilots, settles the phase, and outputs true LLRs. It uses the tags of a \
  Pilot SNR Estimator, or estimates the channel itself without one.

  Format: the ID of a Frame Format block.

  Channel table: Gaussian assumes plain noise. Shipped withstands impulses and bursts of interference. You can also type the name \
  of a file from reldec train --recording. One that arrives on the table port replaces it.

  Adapt channel table: it learns from the pilots and from the frames that decode, and forgets when the \
  interference leaves. Choose No if an AM-RELDEC Adapter feeds the table port.

  The symbols port feeds a QT GUI Constellation Sink of type Complex Message.

file_format: 1
