id: reldec_pilot_snr_estimator
label: Pilot SNR Estimator
category: '[RELDEC]'
flags: [python]

parameters:
- id: frame
  label: Format
  dtype: raw
  default: frame
- id: smoothing
  label: Smoothing
  dtype: real
  default: '0'
- id: align_tag
  label: Alignment tag
  dtype: string
  default: frame_start
  hide: part

inputs:
- domain: stream
  dtype: complex
outputs:
- domain: stream
  dtype: complex
- domain: message
  id: snr
  optional: true

asserts:
- ${ isinstance(frame, reldec_sdr.FrameFormat) }
- ${ 0 <= smoothing <= 0.999 }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.pilot_snr_estimator(
        ${frame},
        smoothing=${smoothing},
        align_tag=${align_tag},
    )

documentation: |
  Estimates each frame's complex gain and noise variance from its known symbols. Frames pass through, \
  tagged channel_gain, noise_variance and esn0_db. The snr port publishes Es/N0 in dB, not Eb/N0.

  Format: the ID of a Frame Format block.

  Smoothing: the weight of earlier frames in the noise variance and Es/N0, from 0 (none) to 0.999.

file_format: 1
