id: reldec_file_frame_sink
label: File Frame Sink
category: '[RELDEC]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: path
  label: File
  dtype: file_save
  default: received.bin
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- domain: stream
  dtype: byte

asserts:
- ${ reldec_sdr.load_code(code) }
- ${ path }

templates:
  imports: import reldec_sdr.blocks
  make: |-
    reldec_sdr.blocks.file_frame_sink(
        ${code},
        path=${path},
        overwrite=${overwrite},
    )

documentation: |
  Collects the frames of a File Frame Source in any order. It writes the file only once it is whole \
  and its hash holds, and otherwise logs what is missing when the stream or the program ends. Among \
  several files' frames, it writes the first file to be whole.

  Code: the ID of an LDPC Code block, or a name or file in quotes.

file_format: 1
