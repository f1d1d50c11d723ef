id: bmst_transmitter
label: BMST Transmitter
category: '[BMST]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: "'default'"
- id: idle_ms
  label: Idle time (ms)
  dtype: raw
  default: None
- id: padding
  label: Padding (bits)
  dtype: int
  default: '0'

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: byte

templates:
  imports: import gr_bmst
  make: gr_bmst.Transmitter(${code}, idle_ms=${idle_ms}, padding=${padding})

documentation: |-
  Bytes to coded bits, one a byte. The end of the input ends the stream.

  Idle time: after so long without input, all so far is sent in a form that can be decoded. None: never.
  Padding: random bits before and after each burst, for the demodulator to lock on.
  Code: a preset's name in quotes, or changes to one, such as dict(order=1024, memory=6).

file_format: 1
