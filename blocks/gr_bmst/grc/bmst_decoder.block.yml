id: bmst_decoder
label: BMST Decoder
category: '[BMST]'
flags: [python]

parameters:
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

inputs:
- domain: stream
  dtype: float

outputs:
- domain: stream
  dtype: byte

templates:
  imports: import gr_bmst
  make: gr_bmst.Decoder(${code}, delay=${delay}, algorithm='${algorithm}')

documentation: |-
  The bare code: LLRs, positive for 1, to bits, one a byte. The input must start with a frame's first symbol.
  For a demodulator's symbols, use the BMST Receiver.

  Delay: the layers that each decision waits for. None: the code's own.
  Code: a preset's name in quotes, or changes to one, such as dict(order=1024, memory=6).

file_format: 1
