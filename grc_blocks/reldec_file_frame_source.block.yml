id: reldec_file_frame_source
label: File Frame Source
category: '[RELDEC]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: path
  label: File
  dtype: file_open
  default: ''
- id: repeats
  label: Repeats
  dtype: int
  default: '1'
- id: version
  label: Version
  dtype: enum
  default: '2'
  options: ['2', '1']
  option_labels: ['2', '1']
  hide: part

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ reldec_sdr.load_code(code) }
- ${ path }
- ${ repeats >= 0 }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.file_frame_source(
        ${code},
        path=${path},
        repeats=${repeats},
        version=${version},
    )

documentation: |
  Sends a file of any length as numbered frames of k bits, each with a CRC.

  Code: the ID of an LDPC Code block, or a name or file in quotes.

  Repeats: a later pass fills the gaps of an earlier one. 0 repeats for ever.

  Version: 2 names the file in every frame. Choose 1 for a receiver that reads no other.

file_format: 1
