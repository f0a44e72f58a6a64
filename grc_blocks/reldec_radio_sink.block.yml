id: reldec_radio_sink
label: Radio Sink
category: '[RELDEC]'
flags: [python, throttle]

parameters:
- id: device
  label: Radio
  dtype: string
  default: hackrf
  options: [hackrf, pluto, lime, usrp]
  option_labels: [HackRF, Pluto, Lime, USRP]
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: 2e6
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 433.92e6
- id: gain
  label: Gain (dB)
  dtype: raw
  default: "'auto'"
- id: antenna
  label: Antenna
  dtype: string
  default: auto

inputs:
- domain: stream
  dtype: complex

asserts:
- ${ sample_rate >= 1 }
- ${ frequency >= 0 }

templates:
  imports: import reldec_sdr.blocks
  make: reldec_sdr.blocks.radio_sink(${device}, ${sample_rate}, ${frequency}, ${gain}, ${antenna})
  callbacks:
  - set_frequency(${frequency})

documentation: |
  Sends a continuous stream through a Soapy radio. A finite stream ends only once it has left the \
  radio's queue. Transmit only where you are allowed to.

  Radio: one of the list, or a Soapy device string such as driver=lime,serial=1D3A.

  Sample rate: one that the radio offers, or the error lists them. A HackRF takes only whole MHz.

  Gain and antenna: auto takes what suits the radio.

file_format: 1
