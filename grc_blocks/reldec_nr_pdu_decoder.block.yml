id: reldec_nr_pdu_decoder
label: 5G LDPC PDU Decoder
category: '[RELDEC]'
flags: [python]

parameters:
- id: transport_block
  label: Transport block
  dtype: raw
  default: transport_block
- id: rv
  label: Redundancy version
  dtype: int
  default: '0'
  options: ['0', '1', '2', '3']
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

inputs:
- domain: message
  id: in
outputs:
- domain: message
  id: out

asserts:
- ${ isinstance(transport_block, reldec_sdr.nr.TransportBlock) }
- ${ 0 <= rv <= 3 }
- ${ on_failure in ('drop', 'flag') }
- ${ not packed or transport_block.payload_bits % 8 == 0 }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.nr_pdu_decoder(
        ${transport_block},
        rv=${rv},
        on_failure=${on_failure},
        packed=${packed},
        positive_bit=${positive_bit},
        calibrate=${calibrate},
    )

documentation: |
  Turns the soft bits of one transmission into the payload. The metadata gains valid, iterations and \
  messages.

  Transport block: the ID of a 5G Transport Block.

  Redundancy version: used unless the PDU's metadata has rv. A PDU with harq_id (0 to 31) is combined \
  with that process's earlier transmissions, until one is valid or new_data is true.

file_format: 1
