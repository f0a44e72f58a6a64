id: reldec_radio_source
label: Radio Source
category: '[RELDEC]'
flags: [python, throttle]

parameters:
- id: device
  label: Radio
  dtype: string
  default: rtlsdr
  options: [rtlsdr, hackrf, pluto, lime, usrp]
  option_labels: [RTL-SDR, HackRF, Pluto, Lime, USRP]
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
- id: off_centre
  label: Tuned lower by
  dtype: real
  default: '0.125'
  hide: part

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ sample_rate >= 1 }
- ${ frequency >= 0 }
- ${ -0.5 <= off_centre <= 0.5 }

templates:
  imports: import reldec_sdr.blocks
  make: reldec_sdr.blocks.radio_source(${device}, ${sample_rate}, ${frequency}, ${gain}, ${antenna}, ${off_centre})
  callbacks:
  - set_frequency(${frequency})

documentation: |
  Samples from a Soapy radio, centred on the frequency, with the radio's own DC and IQ corrections \
  on.

  Tuned lower by: a share of the sample rate, which keeps the radio's DC spike off the signal. A signal \
  that fills the band needs 0.

  Radio: one of the list, or a Soapy device string such as driver=lime,serial=1D3A.

  Sample rate: one that the radio offers, or the error lists them. A HackRF takes only whole MHz.

  Gain and antenna: auto takes what suits the radio.

file_format: 1
