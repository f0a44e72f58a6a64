id: variable_reldec_frame_format
label: Frame Format
category: '[RELDEC]'
flags: [show_id, python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: modulation
  label: Modulation
  dtype: string
  default: bpsk
  options: [bpsk, qpsk, 8psk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 8PSK, 16-QAM, 64-QAM]
- id: preamble
  label: Preamble symbols
  dtype: raw
  default: None
  options: [None]
  option_labels: [Auto]
- id: pilots
  label: Pilot symbols
  dtype: raw
  default: None
  options: [None]
  option_labels: [Auto]

value: ${ reldec_sdr.FrameFormat(code, modulation, preamble, pilots) }
asserts:
- ${ reldec_sdr.load_code(code) }
- ${ modulation in reldec_sdr.modem.constellations.CONSTELLATIONS }

templates:
  imports: import reldec_sdr
  var_make: |-
    ## Companion leaves a dotted name such as code.k as it is in callbacks, where only a global is in reach.
    global ${id}
    self.${id} = ${id} = reldec_sdr.FrameFormat(${code}, ${modulation}, ${preamble}, ${pilots})

documentation: |
  Defines the radio frame that both ends of a link use: a preamble, then one scrambled codeword with \
  pilots spread through it.

  Auto chooses a number that suits the code: 32 of each for wran-384-256 with BPSK. Expressions can \
  use the frame's length and its overhead, as in frame.symbols and frame.overhead_db.

file_format: 1
