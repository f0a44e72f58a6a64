id: reldec_link_receiver
label: LDPC Link Receiver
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
- id: max_frequency_offset
  label: Max offset / Rs
  dtype: real
  default: '0.5'
- id: smoothing
  label: Smoothing
  dtype: real
  default: '0'
  hide: part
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
- id: table
  label: Channel table
  dtype: file_open
  default: ''
  hide: ${ 'none' if table else 'part' }
- id: adapt
  label: Adapt channel table
  dtype: bool
  default: 'True'
  hide: ${ 'part' if adapt else 'none' }
- id: retries
  label: Retries
  dtype: int
  default: '6'
  hide: part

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
- ${ 0 <= max_frequency_offset <= 0.5 }
- ${ 0 <= smoothing <= 0.999 }
- ${ profile in reldec_sdr.decoding.DECODERS }
- ${ not policy or profile in ('learned', 'auto', 'best') or (profile == 'fast' and reldec_sdr.load_policy(policy).state == 'layers') }
- ${ not rule or (rule in reldec_sdr.decoding.RULES and profile != 'fast') }
- ${ not policy or reldec_sdr.load_policy(policy) }
- ${ max_iterations >= 1 }
- ${ 0 <= retries <= 100 }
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
        table=${table},
        adapt=${adapt},
        retries=${retries},
    )

documentation: |
  Baseband samples in; the bits of each frame found out, tagged valid, messages, esn0_db and \
  frequency_offset. It removes DC, tones and clicks, finds the carrier, follows its phase, equalises \
  echoes and undoes a mirrored spectrum. Its decoder and message ports are those of the RELDEC LDPC \
  Decoder, the Pilot SNR Estimator and the Pilot Demapper.

  Format: the ID of a Frame Format block. It, the samples per symbol, the roll-off and the CRC \
  must match the transmitter's.

  Decoder, Policy and Check rule: as for the RELDEC LDPC Decoder, which explains the tag rescued.

  Max offset / Rs: the frequency range searched each way, as a fraction of the symbol rate, up to 0.5.

  Channel table: where adapting to the kind of noise starts. Empty takes the shipped one, and the word \
  gaussian takes none.

  Retries: rounds in which the decoder's beliefs improve the phase and echoes of a frame that failed.

file_format: 1
