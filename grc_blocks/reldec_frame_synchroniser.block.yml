id: reldec_frame_synchroniser
label: Frame Synchroniser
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
  default: '2'
- id: max_frequency_offset
  label: Max offset / Rs
  dtype: real
  default: '0.02'
- id: decimation
  label: Earlier decimation
  dtype: real
  default: '1'
  hide: part
- id: delay
  label: Earlier delay (symbols)
  dtype: real
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex
outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(frame, reldec_sdr.FrameFormat) }
- ${ 2 <= samples_per_symbol <= 16 }
- ${ 0 <= max_frequency_offset <= 0.2 }
- ${ decimation > 0 }
- ${ delay >= 0 }
- ${ min(frame.preamble, frame.pilots) >= 16 }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.frame_synchroniser(
        ${frame},
        samples_per_symbol=${samples_per_symbol},
        max_frequency_offset=${max_frequency_offset},
        decimation=${decimation},
        delay=${delay},
    )

documentation: |
  Finds frames in the output of a matched filter, corrects their timing and frequency, and outputs one \
  item a symbol. It takes lone bursts as well as continuous streams. Frames \
  are tagged frame_start and frequency_offset.

  Format: the ID of a Frame Format block.

  Max offset / Rs: the least frequency range searched each way, as a fraction of the symbol rate. A wider one \
  costs more time.

  Earlier decimation and delay: those of the filters between the radio and this block. With them, and \
  the radio's rx_time and rx_rate tags, each frame is tagged with its own rx_time.

file_format: 1
