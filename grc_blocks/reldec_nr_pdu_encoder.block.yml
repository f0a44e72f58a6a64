id: reldec_nr_pdu_encoder
label: 5G LDPC PDU Encoder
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
- id: packed
  label: Payload
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Packed bytes, One bit a byte]
  hide: part

inputs:
- domain: message
  id: in
outputs:
- domain: message
  id: out

asserts:
- ${ isinstance(transport_block, reldec_sdr.nr.TransportBlock) }
- ${ 0 <= rv <= 3 }
- ${ not packed or transport_block.payload_bits % 8 == 0 }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.nr_pdu_encoder(
        ${transport_block},
        rv=${rv},
        packed=${packed},
    )

documentation: |
  Encodes and rate-matches a payload of exactly the transport block's size. The output has one bit a \
  byte.

  Transport block: the ID of a 5G Transport Block.

  Redundancy version: used unless the PDU's metadata has rv.

file_format: 1
