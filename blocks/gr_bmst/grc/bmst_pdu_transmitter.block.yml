id: bmst_pdu_transmitter
label: BMST PDU Transmitter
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
  default: '10'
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
- id: counted
  label: Count PDUs
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- domain: message
  id: pdus

outputs:
- domain: stream
  dtype: byte

templates:
  imports: import gr_bmst
  make: |-
    gr_bmst.PduTransmitter(
        ${code}, idle_ms=${idle_ms}, padding=${padding}, spread=${spread}, continuous=${continuous},
        counted=${counted})

documentation: |-
  PDUs of bytes to coded bits, one a byte. Their metadata is not sent.

  Idle time: after so long without input, all so far is sent in a form that can be decoded. None: never.
  Padding: random bits before and after each burst, for the demodulator to lock on.
  Spread: interleave in time over so many layers, to ride through dropouts. Both ends need the same. None: the preset's.
  Continuous: never fall silent. Without input, send fill as fast as the next block takes it.
  Count PDUs: number them in the stream, so that the receiver can count its losses exactly.
  Code: a preset's name in quotes, or changes to one, such as dict(order=1024, memory=6).

file_format: 1
