id: variable_reldec_code
label: LDPC Code
category: '[RELDEC]'
flags: [show_id, python]

parameters:
- id: source
  label: Source
  dtype: enum
  default: name
  options: [name, file]
  option_labels: [Built-in code, Matrix file]
  hide: part
- id: code_name
  label: Name
  dtype: string
  default: wran-384-256
  options: [wran-384-256, ab-500, nr-bg2-z10, nr-bg1-z384, wifi-648-324, wifi-1296-648, wifi-1944-972, wimax-576-288, ccsds-tc-128-64, ccsds-c2-8160-7136,
    ft8, gps-l1c-sf2, gps-l1c-sf3, navic-l1-sf2, navic-l1-sf3, wran-480-400, dvb-s2-normal-1-4,
    dvb-s2-normal-1-3, dvb-s2-normal-2-5, dvb-s2-normal-1-2, dvb-s2-normal-3-5, dvb-s2-normal-2-3,
    dvb-s2-normal-3-4, dvb-s2-normal-4-5, dvb-s2-normal-5-6, dvb-s2-normal-8-9, dvb-s2-normal-9-10,
    dvb-s2-short-1-4, dvb-s2-short-1-3, dvb-s2-short-2-5, dvb-s2-short-1-2, dvb-s2-short-3-5,
    dvb-s2-short-2-3, dvb-s2-short-3-4, dvb-s2-short-4-5, dvb-s2-short-5-6, dvb-s2-short-8-9,
    dvb-s2x-normal-2-9, dvb-s2x-normal-13-45, dvb-s2x-normal-9-20, dvb-s2x-normal-11-20, dvb-s2x-normal-26-45,
    dvb-s2x-normal-28-45, dvb-s2x-normal-23-36, dvb-s2x-normal-25-36, dvb-s2x-normal-13-18,
    dvb-s2x-normal-7-9, dvb-s2x-normal-90-180, dvb-s2x-normal-96-180, dvb-s2x-normal-100-180,
    dvb-s2x-normal-104-180, dvb-s2x-normal-116-180, dvb-s2x-normal-124-180, dvb-s2x-normal-128-180,
    dvb-s2x-normal-132-180, dvb-s2x-normal-135-180, dvb-s2x-normal-140-180, dvb-s2x-normal-154-180,
    dvb-s2x-normal-18-30, dvb-s2x-normal-20-30, dvb-s2x-normal-22-30, dvb-s2x-short-11-45, dvb-s2x-short-4-15,
    dvb-s2x-short-14-45, dvb-s2x-short-7-15, dvb-s2x-short-8-15, dvb-s2x-short-26-45, dvb-s2x-short-32-45,
    dvb-s2x-medium-1-5, dvb-s2x-medium-11-45, dvb-s2x-medium-1-3, dvb-t2-normal-1-2, dvb-t2-normal-3-5,
    dvb-t2-normal-2-3, dvb-t2-normal-3-4, dvb-t2-normal-4-5, dvb-t2-normal-5-6, dvb-t2-short-1-4,
    dvb-t2-short-1-3, dvb-t2-short-2-5, dvb-t2-short-1-2, dvb-t2-short-3-5, dvb-t2-short-2-3,
    dvb-t2-short-3-4, dvb-t2-short-4-5, dvb-t2-short-5-6]
  hide: ${ 'none' if source == 'name' else 'all' }
- id: path
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'file' else 'all' }
- id: lifting
  label: Lifting size
  dtype: int
  default: '0'
  hide: ${ 'part' if source == 'file' else 'all' }
- id: length
  label: DVB length
  dtype: int
  default: '0'
  hide: ${ 'part' if source == 'file' else 'all' }
- id: variable
  label: Matrix name
  dtype: string
  default: ''
  hide: ${ 'part' if source == 'file' else 'all' }
- id: info_positions
  label: Information bits
  dtype: string
  default: ''
  options: ['', last, gr-ldpc-encoder, gr-par-mtrx-encoder]
  option_labels: [First, Last, As gr-fec LDPC Encoder, As gr-fec LDPC Encoder (via Parity Check)]
  hide: ${ 'none' if info_positions else 'part' }
- id: punctured
  label: Punctured columns
  dtype: raw
  default: '[]'
  hide: part
- id: shortened
  label: Shortened columns
  dtype: raw
  default: '[]'
  hide: part

value: ${ reldec_sdr.load_code(code_name if source == 'name' else path, lifting=(lifting or None) if source == 'file' else None, length=(length or None) if source == 'file' else None, variable=(variable or None) if source == 'file' else None, info_positions=info_positions or None, punctured=punctured, shortened=shortened)
  }
asserts:
- ${ lifting >= 0 }
- ${ length >= 0 }

templates:
  imports: import reldec_sdr
  var_make: |-
    ## Companion leaves a dotted name such as code.k as it is in callbacks, where only a global is in reach.
    global ${id}
    self.${id} = ${id} = reldec_sdr.load_code(
    % if source == 'name':
        ${code_name},
    % else:
        ${path},
        lifting=${lifting} or None,
        length=${length} or None,
        variable=${variable} or None,
    % endif
        info_positions=${info_positions} or None,
        punctured=${punctured},
        shortened=${shortened},
    )

documentation: |
  Defines a code once. Other blocks name this block's ID as their Code, and expressions can use its n, \
  k and rate, as in code.k.

  Name: pick one, or type any name that `reldec codes` lists.

  File: an alist or any other matrix file, such as one from `reldec make`. \
  Lifting size is for a file that holds a base matrix, and DVB \
  length (such as 64800) for one that holds a DVB address table; otherwise leave them at 0. Matrix name \
  picks one of several matrices in a file, such as code.H.

  Information bits: where they sit in the codeword. Choose a gr-fec entry to exchange frames with that \
  encoder or its decoder.

  Punctured and shortened columns: lists of column numbers, from 0.

file_format: 1
