id: reldec_link_receiver
label: LDPC Link Receiver
category: '[RELDEC]'
flags: [python]

parameters:
- id: frame
  label: Frame format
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
- id: max_frequency_offset
  label: Max offset / symbol rate
  dtype: real
  default: '0.02'
- id: smoothing
  label: Smoothing
  dtype: real
  default: '0'
  hide: part
- id: profile
  label: Profile
  dtype: string
  default: auto
  options: [auto, fast, best, learned, layered, flooding]
  option_labels: ['Auto (fast, then learned)', Fast (SIMD), Best (fewest errors), Learned (RELDEC), Layered, Flooding]
- id: policy
  label: Policy file
  dtype: file_open
  default: ''
  hide: ${ 'none' if policy else 'part' }
- id: max_iterations
  label: Max iterations
  dtype: int
  default: '50'
  hide: part
- id: crc
  label: CRC
  dtype: string
  default: ''
  options: ['', crc32, crc32-bytes, crc24a, crc24b, crc16, crc16-ccsds, ft8]
  option_labels: [None, crc32, crc32-bytes, crc24a, crc24b, crc16, crc16-ccsds, ft8]
  hide: ${ 'none' if crc else 'part' }
- id: drop_invalid
  label: Invalid frames
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Drop', 'Pass on']
  hide: ${ 'part' if not drop_invalid else 'none' }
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
- domain: stream
  dtype: complex
- domain: message
  id: policy
  optional: true
outputs:
- domain: stream
  dtype: byte
- domain: message
  id: snr
  optional: true
- domain: message
  id: symbols
  optional: true

asserts:
- ${ isinstance(frame, reldec_sdr.FrameFormat) }
- ${ 2 <= samples_per_symbol <= 256 and samples_per_symbol % 2 == 0 }
- ${ 0.2 <= rolloff <= 0.5 }
- ${ 0 <= max_frequency_offset <= 0.2 }
- ${ 0 <= smoothing <= 0.999 }
- ${ profile in reldec_sdr.decoding.DECODERS }
- ${ not policy or profile in ('learned', 'auto', 'best') or (profile == 'fast' and reldec_sdr.load_policy(policy).state == 'layers') }
- ${ not rule or (rule in reldec_sdr.decoding.RULES and profile != 'fast') }
- ${ not policy or reldec_sdr.load_policy(policy) }
- ${ max_iterations >= 1 }
- ${ not crc or reldec_sdr.Crc.named(crc) }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.link_receiver(
        ${frame},
        samples_per_symbol=${samples_per_symbol},
        rolloff=${rolloff},
        max_frequency_offset=${max_frequency_offset},
        smoothing=${smoothing},
        profile=${profile},
        policy=${policy},
        max_iterations=${max_iterations},
        crc=${crc},
        calibrate=${calibrate},
        rule=${rule},
        drop_invalid=${drop_invalid},
    )

documentation: |
  Baseband samples in; the bits of each frame found out, tagged valid, messages, esn0_db and \
  frequency_offset. It holds a matched filter, a Frame Synchroniser, a Pilot SNR Estimator, a Pilot \
  Demapper and a RELDEC LDPC Decoder, and has their parameters and message ports.

  Frame format: the ID of a Frame Format block. It, the samples per symbol, the roll-off and the CRC \
  must match the transmitter's.

file_format: 1
