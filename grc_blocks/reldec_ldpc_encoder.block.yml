id: reldec_ldpc_encoder
label: LDPC Stream Encoder
category: '[RELDEC]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: crc
  label: CRC
  dtype: string
  default: ''
  options: ['', crc32, crc32-bytes, crc24a, crc24b, crc16, crc16-ccsds, ft8]
  option_labels: [None, crc32, crc32-bytes, crc24a, crc24b, crc16, crc16-ccsds, ft8]
  hide: ${ 'none' if crc else 'part' }
- id: start_tag
  label: Start tag
  dtype: string
  default: ''
  hide: ${ 'none' if start_tag else 'part' }
- id: packed_in
  label: Input
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Packed bytes', 'One bit a byte']
  hide: ${ 'part' if not packed_in else 'none' }
- id: packed_out
  label: Output
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Packed bytes', 'One bit a byte']
  hide: ${ 'part' if not packed_out else 'none' }
- id: pad
  label: Last partial frame
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Pad', 'Drop']
  hide: ${ 'part' if not pad else 'none' }

inputs:
- domain: stream
  dtype: byte
outputs:
- domain: stream
  dtype: byte

asserts:
- ${ reldec_sdr.load_code(code) }
- ${ not crc or reldec_sdr.Crc.named(crc) }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.ldpc_encoder(
        ${code},
        crc=${crc},
        start_tag=${start_tag},
        packed_in=${packed_in},
        packed_out=${packed_out},
        pad=${pad},
    )

documentation: |
  Turns each k bits into a codeword of n bits. Each side carries one bit a byte, or packed bytes with \
  the highest bit first.

  Code: the ID of an LDPC Code block, or a name or file in quotes.

  CRC: ends each frame's information bits, so that many fewer go in. Give the decoder the same one.

  Start tag: if set, the name of a tag put on each codeword's first bit. The decoder aligns on \
  frame_start.

  Last partial frame: Pad fills it with zeros, so that the end of a file is sent too.

file_format: 1
