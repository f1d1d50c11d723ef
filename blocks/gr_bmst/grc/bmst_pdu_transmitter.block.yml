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

inputs:
- domain: message
  id: pdus

outputs:
- domain: stream
  dtype: byte

templates:
  imports: import gr_bmst
  make: gr_bmst.PduTransmitter(${code}, idle_ms=${idle_ms}, padding=${padding})

documentation: |-
  PDUs of bytes to coded bits, one a byte. Their metadata is not sent.

  Idle time: after so long without input, all so far is sent in a form that can be decoded. None: never.
  Padding: random bits before and after each burst, for the demodulator to lock on.
  Code: a preset's name in quotes, or changes to one, such as dict(order=1024, memory=6).

file_format: 1
