id: reldec_sync_framer
label: Sync Word Framer
category: '[RELDEC]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: marker
  label: Marker
  dtype: string
  default: 1ACFFC1D
- id: randomiser
  label: Randomiser
  dtype: string
  default: ''
  options: ['', ccsds, ccsds-17, ccsds-tc]
  option_labels: [None, ccsds, ccsds-17, ccsds-tc]
- id: codewords
  label: Codewords a marker
  dtype: int
  default: '1'
  hide: ${ 'part' if codewords == 1 else 'none' }
- id: packed_in
  label: Packed input
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if packed_in else 'part' }
- id: packed_out
  label: Packed output
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if packed_out else 'part' }

inputs:
- domain: stream
  dtype: byte
outputs:
- domain: stream
  dtype: byte

asserts:
- ${ reldec_sdr.load_code(code) }
- ${ len(reldec_sdr.framing.markers.marker_bits(marker)) }
- ${ not randomiser or randomiser in reldec_sdr.framing.markers.RANDOMISERS }
- ${ 1 <= codewords <= reldec_sdr.framing.markers.MAX_CODEWORDS }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.sync_framer(
        ${code},
        ${marker},
        randomiser=${randomiser},
        packed_in=${packed_in},
        packed_out=${packed_out},
        codewords=${codewords},
    )

documentation: |
  Puts a marker (a sync word, access code or ASM) before each LDPC codeword of n bits. It goes between \
  the encoder and the modulator.

  Marker: 16 to 128 bits, as hex digits or as a string of 0s and 1s. CCSDS uses 034776C7272895B0 with \
  AR4JA and 1ACFFC1D with C2.

  Randomiser: covers the codewords, and restarts after each marker. ccsds-tc is for telecommand and \
  Proximity-1.

  Codewords a marker: if a stream ends among them, codewords of zeros make up the number.

  Packed: eight bits a byte, the highest first, instead of one. Constellation Modulator takes packed \
  bytes.

file_format: 1
