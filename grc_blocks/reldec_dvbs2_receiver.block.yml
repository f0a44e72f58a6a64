id: reldec_dvbs2_receiver
label: DVB-S2 Receiver
category: '[RELDEC]'
flags: [python]

parameters:
- id: samples_per_symbol
  label: Samples per symbol
  dtype: real
  default: '0'
  options: ['0']
  option_labels: [Auto]
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0'
  options: ['0']
  option_labels: [Auto]
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: '0'
  options: ['0']
  option_labels: [Unknown]
  hide: ${ 'none' if sample_rate else 'part' }
- id: offset
  label: Offset (Hz)
  dtype: raw
  default: None
  options: [None]
  option_labels: [Auto]
  hide: ${ 'part' if offset is None else 'none' }
- id: search
  label: Search for the carrier
  dtype: bool
  default: 'True'
  hide: ${ 'part' if search else 'none' }
- id: gold_code
  label: Gold code
  dtype: int
  default: '0'
  hide: ${ 'none' if gold_code else 'part' }
- id: root_code
  label: Or root code
  dtype: int
  default: '0'
  hide: ${ 'none' if root_code else 'part' }
- id: stream
  label: Input stream
  dtype: int
  default: '-1'
  options: ['-1']
  option_labels: [Any]
  hide: ${ 'part' if stream == -1 else 'none' }
- id: bad_packets
  label: Invalid packets
  dtype: string
  default: drop
  options: [drop, flag]
  option_labels: [Drop, Flag and pass on]
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: max_frequency_offset
  label: Max offset / Rs
  dtype: real
  default: '0.12'
  hide: part
- id: max_iterations
  label: Max iterations
  dtype: int
  default: '50'
  hide: part
- id: retries
  label: Retries
  dtype: int
  default: '5'
  hide: part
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

inputs:
- domain: stream
  dtype: complex
outputs:
- domain: stream
  dtype: byte
  optional: true
- domain: message
  id: frames
  optional: true
- domain: message
  id: status
  optional: true
- domain: message
  id: snr
  optional: true
- domain: message
  id: symbols
  optional: true
- domain: message
  id: snr_plot
  optional: true

asserts:
- ${ samples_per_symbol == 0 or 1.1 <= samples_per_symbol <= 1024 }
- ${ rolloff == 0 or 0.05 <= rolloff <= 0.5 }
- ${ sample_rate == 0 or sample_rate >= 1 }
- ${ not offset or abs(offset) <= sample_rate / 2 }
- ${ 0 <= root_code <= 262143 and not (root_code and gold_code) }
- ${ 0 <= gold_code <= 262142 }
- ${ -1 <= stream <= 255 }
- ${ bad_packets in ('drop', 'flag') }
- ${ 1 <= threads <= 1024 }
- ${ 0 <= max_frequency_offset <= 0.2 }
- ${ 1 <= max_iterations <= 1000 }
- ${ 0 <= retries <= 20 }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.dvbs2_receiver(
        samples_per_symbol=${samples_per_symbol},
        rolloff=${rolloff},
        gold_code=${gold_code},
        stream=${stream},
        bad_packets=${bad_packets},
        max_iterations=${max_iterations},
        threads=${threads},
        max_frequency_offset=${max_frequency_offset},
        table=${table},
        adapt=${adapt},
        retries=${retries},
        sample_rate=${sample_rate},
        offset=${offset},
        search=${search},
        root_code=${root_code},
    )

documentation: |
  Baseband samples of any level in; an MPEG transport stream out. It finds a carrier of DVB-S2 or \
  S2X, and reads each frame's mode from its header. When nothing decodes, it logs what it sees.

  Samples per symbol: the sample rate over the symbol rate. Type any number from 1.1; Auto finds it.

  Offset: picks one of several carriers, and needs the sample rate. Auto leaves the choice to the block.

  Max offset / Rs: a fraction of the symbol rate.

  Input stream: which of several to take. With Any, the packets are those of the first transport stream \
  that comes.

  Invalid packets: drop them, or pass them on with the transport error indicator set.

  Ports: frames gives each baseband frame as a PDU, for generic streams such as GSE. status gives a \
  dictionary of lock, mode, Es/N0, frequency offset, iterations and lost frames. Connect symbols to a \
  Constellation Sink and snr_plot to a Time Sink, both of the Message type.

file_format: 1
