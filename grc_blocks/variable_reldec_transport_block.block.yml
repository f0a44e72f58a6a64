id: variable_reldec_transport_block
label: 5G Transport Block
category: '[RELDEC]'
flags: [show_id, python]

parameters:
- id: payload_bits
  label: Payload bits (A)
  dtype: int
  default: '8456'
- id: coded_bits
  label: Coded bits (G)
  dtype: int
  default: '11284'
- id: rate
  label: Target rate (R)
  dtype: raw
  default: None
  options: [None]
  option_labels: [A / G]
- id: modulation_order
  label: Bits per symbol (Qm)
  dtype: int
  default: '2'
  options: ['1', '2', '4', '6', '8', '10']
- id: layers
  label: Layers
  dtype: int
  default: '1'
- id: lbrm_bits
  label: Limited buffer (TBS_LBRM)
  dtype: raw
  default: None
  options: [None]
  option_labels: [Whole buffer]
  hide: part
- id: profile
  label: Decoder
  dtype: string
  default: auto
  options: [auto, fast, best, learned, layered, flooding]
  option_labels: ['Auto (fast, then search)', Fast (SIMD), Best (fewest errors), Learned (RELDEC), Layered, Flooding]
- id: max_iterations
  label: Max iterations
  dtype: int
  default: '50'

value: ${ reldec_sdr.nr.TransportBlock(payload_bits, coded_bits, rate, modulation_order, layers, lbrm_bits=lbrm_bits, decoder=profile, max_iterations=max_iterations) }
asserts:
- ${ profile in reldec_sdr.decoding.DECODERS }
- ${ max_iterations >= 1 }

templates:
  imports: import reldec_sdr
  var_make: |-
    ## Companion leaves a dotted name such as code.k as it is in callbacks, where only a global is in reach.
    global ${id}
    self.${id} = ${id} = reldec_sdr.nr.TransportBlock(
        ${payload_bits}, ${coded_bits}, ${rate}, ${modulation_order}, ${layers},
        lbrm_bits=${lbrm_bits}, decoder=${profile}, max_iterations=${max_iterations},
    )

documentation: |
  Defines a 5G NR transport block for the 5G LDPC PDU Encoder and Decoder.

  Target rate: that of the MCS, which chooses the base graph.

  Limited buffer: the size in bits that limits the circular buffer, if any does.

file_format: 1
