id: reldec_pdu_decoder
label: RELDEC LDPC PDU Decoder
category: '[RELDEC]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: profile
  label: Decoder
  dtype: string
  default: auto
  options: [auto, fast, best, learned, layered, flooding]
  option_labels: ['Auto (fast, then search)', Fast (SIMD), Best (fewest errors), Learned (RELDEC), Layered, Flooding]
- id: policy
  label: Policy
  dtype: file_open
  default: ''
  hide: ${ 'none' if policy else 'part' }
- id: max_iterations
  label: Max iterations
  dtype: int
  default: '50'
- id: crc
  label: CRC
  dtype: string
  default: crc32
  options: [crc32, crc32-bytes, crc24a, crc24b, crc16, crc16-ccsds, ft8]
- id: on_failure
  label: Invalid packets
  dtype: string
  default: drop
  options: [drop, flag]
  option_labels: [Drop, Flag and pass on]
- id: packed
  label: Payload
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Packed bytes, One bit a byte]
  hide: part
- id: positive_bit
  label: Positive means
  dtype: enum
  default: '1'
  options: ['1', '0']
  option_labels: [Bit 1 (GNU Radio), Bit 0 (textbook LLR)]
  hide: ${ 'part' if positive_bit == '1' else 'none' }
- id: calibrate
  label: Soft bit scale
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Any (calibrate)', 'True LLRs']
  hide: ${ 'part' if calibrate else 'none' }
- id: rule
  label: Check rule
  dtype: string
  default: ''
  options: ['', sum-product, min-sum, normalised-min-sum, offset-min-sum]
  option_labels: [Default, Sum-product, Min-sum, Normalised min-sum, Offset min-sum]
  hide: ${ 'none' if rule else 'part' }

inputs:
- domain: message
  id: in
- domain: message
  id: policy
  optional: true
outputs:
- domain: message
  id: out

asserts:
- ${ reldec_sdr.load_code(code) }
- ${ profile in reldec_sdr.decoding.DECODERS }
- ${ not policy or profile in ('learned', 'auto', 'best') or (profile == 'fast' and reldec_sdr.load_policy(policy).state == 'layers') }
- ${ not rule or (rule in reldec_sdr.decoding.RULES and profile != 'fast') }
- ${ not policy or reldec_sdr.load_policy(policy) }
- ${ max_iterations >= 1 }
- ${ reldec_sdr.Crc.named(crc) }
- ${ on_failure in ('drop', 'flag') }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.reldec_pdu_decoder(
        ${code},
        profile=${profile},
        policy=${policy},
        max_iterations=${max_iterations},
        crc=${crc},
        on_failure=${on_failure},
        packed=${packed},
        positive_bit=${positive_bit},
        calibrate=${calibrate},
        rule=${rule},
    )

documentation: |
  Turns the soft bits of a packet from the LDPC PDU Encoder into its payload. The metadata gains \
  valid, iterations, messages and rescued. A packet is valid only if its CRC holds.

  Code: the ID of an LDPC Code block, or a name or file in quotes.

  Decoder, Policy, Soft bit scale and Check rule: as for the RELDEC LDPC Decoder.

file_format: 1
