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
- id: spread
  label: Spread (layers)
  dtype: raw
  default: None
- id: continuous
  label: Continuous
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: byte

templates:
  imports: import gr_bmst
  make: |-
    gr_bmst.Transmitter(
        ${code}, idle_ms=${idle_ms}, padding=${padding}, spread=${spread}, continuous=${continuous})

documentation: |-
  Bytes to coded bits, one a byte. The end of the input ends the stream.

  Idle time: after so long without input, all so far is sent in a form that can be decoded. None: never.
  Padding: random bits before and after each burst, for the demodulator to lock on.
  Spread: interleave in time over so many layers, to ride through dropouts. Both ends need the same. None: the preset's.
  Continuous: never fall silent. Without input, send fill as fast as the next block takes it.
  Code: a preset's name in quotes, or changes to one, such as dict(order=1024, memory=6).

file_format: 1
