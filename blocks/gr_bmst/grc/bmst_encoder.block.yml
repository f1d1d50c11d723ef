id: bmst_encoder
label: BMST Encoder
category: '[BMST]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: "'default'"

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: byte

templates:
  imports: import gr_bmst
  make: gr_bmst.Encoder(${code})

documentation: |-
  The bare code: bits to coded bits, one a byte. At the end of the input, the last layer is filled with zeros.
  For a radio link, use the BMST Transmitter.

  Code: a preset's name in quotes, or changes to one, such as dict(order=1024, memory=6).

file_format: 1
