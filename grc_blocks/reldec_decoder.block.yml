id: reldec_decoder
label: RELDEC LDPC Decoder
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
  default: ''
  options: ['', crc32, crc32-bytes, crc24a, crc24b, crc16, crc16-ccsds, ft8]
  option_labels: [None, crc32, crc32-bytes, crc24a, crc24b, crc16, crc16-ccsds, ft8]
  hide: ${ 'none' if crc else 'part' }
- id: positive_bit
  label: Positive means
  dtype: enum
  default: '1'
  options: ['1', '0']
  option_labels: [Bit 1 (GNU Radio), Bit 0 (textbook LLR)]
  hide: ${ 'part' if positive_bit == '1' else 'none' }
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: align_tag
  label: Alignment tag
  dtype: string
  default: frame_start
  hide: part
- id: frame_tags
  label: Tag each frame
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: input_type
  label: Input type
  dtype: enum
  default: float
  options: [float, int8]
  option_labels: [Float, Int8]
  option_attributes:
    port: [float, byte]
  hide: part
- id: packed
  label: Output
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Packed bytes', 'One bit a byte']
  hide: ${ 'part' if not packed else 'none' }
- id: drop_invalid
  label: Invalid frames
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Drop', 'Pass on']
  hide: ${ 'part' if not drop_invalid else 'none' }
- id: pad
  label: Last partial frame
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Pad', 'Drop']
  hide: ${ 'part' if not pad else 'none' }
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
- id: warn
  label: Explain failures
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- domain: stream
  dtype: ${ input_type.port }
- domain: message
  id: policy
  optional: true
outputs:
- domain: stream
  dtype: byte

asserts:
- ${ reldec_sdr.load_code(code) }
- ${ profile in reldec_sdr.decoding.DECODERS }
- ${ not policy or profile in ('learned', 'auto', 'best') or (profile == 'fast' and reldec_sdr.load_policy(policy).state == 'layers') }
- ${ not rule or (rule in reldec_sdr.decoding.RULES and profile != 'fast') }
- ${ not policy or reldec_sdr.load_policy(policy) }
- ${ max_iterations >= 1 }
- ${ not crc or reldec_sdr.Crc.named(crc) }
- ${ threads >= 1 }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.reldec_decoder(
        ${code},
        profile=${profile},
        policy=${policy},
        max_iterations=${max_iterations},
        crc=${crc},
        positive_bit=${positive_bit},
        threads=${threads},
        align_tag=${align_tag},
        frame_tags=${frame_tags},
        calibrate=${calibrate},
        rule=${rule},
        input_type='${input_type}',
        packed=${packed},
        pad=${pad},
        drop_invalid=${drop_invalid},
        warn=${warn},
    )

documentation: |
  Turns each n soft bits, of any scale, into k bits. Each frame's first bit is tagged valid, iterations and \
  messages. If nearly every frame fails, the console says why, unless Explain failures is No.

  Code: the ID of an LDPC Code block, or a name or file in quotes.

  Decoder: Auto is Fast, then a learned search of the frames that Fast leaves; on long codes, the learned \
  schedule. Best searches wider and longer, and ends with ordered-statistics decoding. A best guess that \
  either is not sure of is tagged rescued, and is valid only if a CRC holds. In the search, iterations \
  and messages count one of its lanes, and Max iterations does not apply.

  Policy: a file from `reldec train`, or empty for the shipped one. If it holds \
  only a schedule, Auto and Best run that before the shipped search. A message on the policy port swaps \
  it between frames.

  CRC: the one given to the encoder. It is checked, then removed.

  Alignment tag: a tag of this name starts a frame, so that the decoder recovers from lost samples.

  Tag each frame: No saves time with Auto and Fast.

  Soft bit scale: True LLRs turns calibration off.

  Check rule: for Learned, Layered and Flooding, and for the learned schedule in Auto and Best. With any \
  but Sum-product, those two run the schedule before their search.

  Last partial frame: Pad decodes it with erasures for what is missing.

file_format: 1
