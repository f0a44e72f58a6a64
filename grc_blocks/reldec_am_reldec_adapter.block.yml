id: reldec_am_reldec_adapter
label: AM-RELDEC Adapter
category: '[RELDEC]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: policy
  label: Policy
  dtype: file_open
  default: ''
  hide: ${ 'none' if policy else 'part' }
- id: frame
  label: Format
  dtype: raw
  default: None
  hide: ${ 'none' if frame else 'part' }
- id: table
  label: Channel table
  dtype: file_open
  default: ''
  hide: ${ 'none' if table else 'part' }
- id: threshold_db
  label: Threshold (dB)
  dtype: real
  default: '1'
- id: modulation
  label: Modulation
  dtype: string
  default: bpsk
  options: [bpsk, qpsk, 8psk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 8PSK, 16-QAM, 64-QAM]
  hide: ${ 'all' if frame else 'none' }
- id: source
  label: Learn from
  dtype: string
  default: estimate
  options: [estimate, known-frames]
  option_labels: [The SNR estimate, Known frames]
- id: frames
  label: Frames
  dtype: int
  default: '75'
  hide: part
- id: min_interval
  label: Min interval (s)
  dtype: real
  default: '0.1'
  hide: part
- id: positive_bit
  label: Positive means
  dtype: enum
  default: '1'
  options: ['1', '0']
  option_labels: [Bit 1 (GNU Radio), Bit 0 (textbook LLR)]
  hide: ${ 'part' if source == 'known-frames' else 'all' }

inputs:
- label: in
  domain: stream
  dtype: ${ 'float' if source == 'known-frames' else 'complex' }
  optional: ${ source != 'known-frames' and not frame }
- label: sent
  domain: stream
  dtype: byte
  hide: ${ source != 'known-frames' }
- domain: message
  id: snr
  optional: true
outputs:
- domain: message
  id: policy
  optional: ${ bool(frame) }
- domain: message
  id: table
  optional: true

asserts:
- ${ reldec_sdr.load_code(code) }
- ${ not policy or reldec_sdr.load_policy(policy) }
- ${ frame is None or isinstance(frame, reldec_sdr.FrameFormat) and source == 'estimate' }
- ${ not table or frame and reldec_sdr.load_channel_table(table) }
- ${ threshold_db >= 0 }
- ${ modulation in reldec_sdr.modem.constellations.CONSTELLATIONS }
- ${ source in ('estimate', 'known-frames') }
- ${ 1 <= frames <= 10000 }
- ${ min_interval >= 0 }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.am_reldec_adapter(
        ${code},
        policy=${policy},
        threshold_db=${threshold_db},
        modulation=${modulation},
        source=${source},
        frames=${frames},
        min_interval=${min_interval},
        positive_bit=${positive_bit},
        frame=${frame},
        table=${table},
    )
  callbacks:
  - set_policy(${policy})

documentation: |
  Adapts the policy whenever Es/N0 moves past the threshold, off the streaming thread. Connect \
  its policy port to a decoder's. It adapts the schedule, and the search if the policy has one. The \
  shipped policy suits every SNR, so this gains little or nothing. What gains is the channel table, \
  under interference.

  Code: the ID of an LDPC Code block, or a name or file in quotes.

  Format: the ID of a Frame Format block, to adapt the channel table too. Give the in port the \
  symbols that a Pilot Demapper takes, and connect the table ports. It learns from the pilots and from \
  the frames that decode.

  Es/N0 in dB arrives on the snr port, or as an esn0_db or stock snr tag on the in port.

  Learn from: frames simulated at the estimate; or known frames, whose n soft bits arrive on in and \
  whose n code bits arrive on sent.

  Policy, Channel table: the files that each adaptation starts from, or empty for the shipped ones.

  Min interval: the pause after each adaptation. Of the estimates that arrive in it, the last is used.

file_format: 1
