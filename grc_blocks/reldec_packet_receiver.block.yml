id: reldec_packet_receiver
label: LDPC Packet Receiver
category: '[RELDEC]'
flags: [python]

parameters:
- id: frame
  label: Format
  dtype: raw
  default: frame
- id: samples_per_symbol
  label: Samples per symbol
  dtype: real
  default: '4'
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.35'
  hide: part
- id: max_frequency_offset
  label: Max offset / Rs
  dtype: real
  default: '0.5'
- id: profile
  label: Decoder
  dtype: string
  default: auto
  options: [auto, fast, best, learned, layered, flooding]
  option_labels: ['Auto (fast, then search)', Fast (SIMD), Best (fewest errors), Learned (RELDEC), Layered, Flooding]
  hide: part
- id: retries
  label: Retries
  dtype: int
  default: '6'
  hide: part

inputs:
- domain: stream
  dtype: complex
outputs:
- domain: message
  id: out
  optional: true

asserts:
- ${ isinstance(frame, reldec_sdr.FrameFormat) and frame.code.k >= 96 }
- ${ 2 <= samples_per_symbol <= 1024 }
- ${ 0.2 <= rolloff <= 0.5 }
- ${ 0 <= max_frequency_offset <= 0.5 }
- ${ profile in reldec_sdr.decoding.DECODERS }
- ${ 0 <= retries <= 100 }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.packet_receiver(
        ${frame},
        samples_per_symbol=${samples_per_symbol},
        rolloff=${rolloff},
        max_frequency_offset=${max_frequency_offset},
        profile=${profile},
        retries=${retries},
    )

documentation: |
  Baseband samples in; a PDU out for each packet that arrives whole. The others are counted as lost. It \
  receives as the LDPC Link Receiver does, which explains the settings.

  A PDU's metadata has esn0_db, frequency_offset, and sample: where its burst starts in the stream. It has \
  rx_time if the radio tags the stream with rx_time and rx_rate.

  Format: the ID of a Frame Format block. It and the symbol rate must match the transmitter's.

file_format: 1
