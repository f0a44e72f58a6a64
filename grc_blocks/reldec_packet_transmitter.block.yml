id: reldec_packet_transmitter
label: LDPC Packet Transmitter
category: '[RELDEC]'
flags: [python]

parameters:
- id: frame
  label: Format
  dtype: raw
  default: frame
- id: samples_per_symbol
  label: Samples per symbol
  dtype: int
  default: '4'
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.35'
  hide: part
- id: gap
  label: Gap (symbols)
  dtype: int
  default: '32'
  hide: part
- id: amplitude
  label: Amplitude (RMS)
  dtype: real
  default: '0.5'
- id: repeats
  label: Copies
  dtype: int
  default: '1'
  hide: ${ 'part' if repeats == 1 else 'none' }
- id: fill
  label: Between bursts
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Nothing, Zeros]

inputs:
- domain: message
  id: in
outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(frame, reldec_sdr.FrameFormat) and frame.code.k >= 96 }
- ${ 2 <= samples_per_symbol <= 256 and samples_per_symbol % 2 == 0 }
- ${ 0.2 <= rolloff <= 0.5 }
- ${ gap >= 0 }
- ${ amplitude >= 0 }
- ${ 1 <= repeats <= 100 }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.packet_transmitter(
        ${frame},
        samples_per_symbol=${samples_per_symbol},
        rolloff=${rolloff},
        gap=${gap},
        amplitude=${amplitude},
        repeats=${repeats},
        fill=${fill},
    )

documentation: |
  PDUs of 1 to 65,535 bytes in. Each leaves at once as a burst of baseband samples, for an LDPC Packet \
  Receiver or reldec receive link.

  Format: the ID of a Frame Format block, with a code of 96 information bits or more.

  Copies: times that a burst holds its frames. One copy fills the gaps of another.

  Between bursts: Nothing suits a Soapy or UHD sink that sends bursts, by the tags packet_len, tx_sob, \
  tx_eob and a PDU's tx_time. Zeros suits a radio that needs an unbroken stream, or a Throttle.

file_format: 1
