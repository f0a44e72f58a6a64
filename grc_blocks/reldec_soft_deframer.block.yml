id: reldec_soft_deframer
label: Sync Word Soft Deframer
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
- id: modulation
  label: Modulation
  dtype: string
  default: bpsk
  options: [bpsk, qpsk, oqpsk]
  option_labels: [BPSK, QPSK, OQPSK]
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
- id: wait
  label: Wait for next marker
  dtype: bool
  default: 'False'
  hide: part
- id: input_type
  label: Input type
  dtype: string
  default: float
  options: [float, int8]
  hide: part

inputs:
- domain: stream
  dtype: ${ 'byte' if input_type == 'int8' else 'float' }
outputs:
- domain: stream
  dtype: float

asserts:
- ${ reldec_sdr.load_code(code) }
- ${ len(reldec_sdr.framing.markers.marker_bits(marker)) }
- ${ not randomiser or randomiser in reldec_sdr.framing.markers.RANDOMISERS }
- ${ 1 <= codewords <= reldec_sdr.framing.markers.MAX_CODEWORDS }
- ${ modulation in reldec_sdr.framing.orientations.MODULATIONS }
- ${ input_type in ('float', 'int8') }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.soft_deframer(
        ${code},
        ${marker},
        modulation=${modulation},
        randomiser=${randomiser},
        input_type=${input_type},
        codewords=${codewords},
        wait=${wait},
    )

documentation: |
  Finds the LDPC codewords in a stream of soft bits of any scale and either sign, by the marker (sync \
  word, access code or ASM) before each. It goes between the demodulator and the decoder, and has no \
  threshold to set. Each frame leaves as n floats, positive for bit 1, tagged frame_start. Nothing \
  leaves between bursts.

  Marker: 16 to 128 bits, as hex digits or as a string of 0s and 1s. CCSDS uses 034776C7272895B0 with \
  AR4JA and 1ACFFC1D with C2.

  Modulation: BPSK resolves inversion. QPSK also resolves quarter turns and swapped I and Q. OQPSK also \
  resolves I and Q that are a symbol apart.

  Randomiser, Codewords a marker: as the sender has them. Each codeword leaves as a frame.

  Wait for next marker: delays each frame a little. That marker can show that the frame has slipped or \
  turned, and might decode to a wrong codeword; it then leaves as zeros, which do not decode.

file_format: 1
