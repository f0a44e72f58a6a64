id: reldec_link_transmitter
label: LDPC Link Transmitter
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
- id: amplitude
  label: Amplitude (RMS)
  dtype: real
  default: '0.5'
- id: crc
  label: CRC
  dtype: string
  default: ''
  options: ['', crc32, crc32-bytes, crc24a, crc24b, crc16, crc16-ccsds, ft8]
  option_labels: [None, crc32, crc32-bytes, crc24a, crc24b, crc16, crc16-ccsds, ft8]
  hide: ${ 'none' if crc else 'part' }

inputs:
- domain: stream
  dtype: byte
outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(frame, reldec_sdr.FrameFormat) }
- ${ 2 <= samples_per_symbol <= 256 and samples_per_symbol % 2 == 0 }
- ${ 0.2 <= rolloff <= 0.5 }
- ${ gap >= 0 }
- ${ amplitude >= 0 }
- ${ not crc or reldec_sdr.Crc.named(crc) }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.link_transmitter(
        ${frame},
        samples_per_symbol=${samples_per_symbol},
        rolloff=${rolloff},
        gap=${gap},
        amplitude=${amplitude},
        crc=${crc},
    )

documentation: |
  Bits in, one to a byte; baseband samples out. It holds an LDPC Stream Encoder, a Pilot Framer and a \
  root-raised-cosine filter.

  Format: the ID of a Frame Format block.

  Gap: silence after each frame. 0 sends frames back to back; with fewer than 32, the last frame of a \
  finite stream stays in the filters.

  Amplitude: peaks reach about 1.6 times this.

  Bursts: the tags packet_len, tx_sob, tx_eob and tx_time leave counted in samples, for a Soapy or UHD \
  sink. Send whole frames, with a gap of 12 or more.

file_format: 1
