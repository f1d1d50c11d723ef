id: bmst_receiver
label: BMST Receiver
category: '[BMST]'
flags: [python]

parameters:
- id: type
  label: Input type
  dtype: enum
  options: [float, complex]
  option_labels: [Float, Complex]
  option_attributes:
    is_complex: ['False', 'True']
  hide: part
- id: code
  label: Code
  dtype: raw
  default: "'default'"
- id: delay
  label: Delay (layers)
  dtype: raw
  default: None
  hide: part
- id: algorithm
  label: Decoder
  dtype: enum
  options: [fast, exact]
  option_labels: [Fast, Exact]
  hide: part
- id: rescue
  label: Rescue
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: spread
  label: Spread (layers)
  dtype: raw
  default: None

inputs:
- domain: stream
  dtype: ${ type }

outputs:
- domain: stream
  dtype: byte
- domain: message
  id: status
  optional: true

templates:
  imports: import gr_bmst
  make: |-
    gr_bmst.Receiver(
        ${code}, delay=${delay}, algorithm='${algorithm}', rescue=${rescue}, complex_input=${type.is_complex},
        spread=${spread})

documentation: |-
  Soft symbols, of any scale, sign and constant phase, to bytes. Lost bytes come as zeros or as a best guess.
  The tag bmst_verified says whether the bytes from there on passed their checksum, and bmst_offset where they lie.

  Delay: the most layers that a decision waits for. None: the code's own.
  Rescue: decode the rest of a failed frame backward from its tail.
  The status port sends a dict of counts each second, and at the end.
  Spread: interleave in time over so many layers, to ride through dropouts. Both ends need the same. None: the preset's.
  Code: a preset's name in quotes, or changes to one, such as dict(order=1024, memory=6).

file_format: 1
