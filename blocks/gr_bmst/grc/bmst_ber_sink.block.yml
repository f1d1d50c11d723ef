id: bmst_ber_sink
label: BMST BER Sink
category: '[BMST]'
flags: [python]

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: message
  id: status
  optional: true

templates:
  imports: import gr_bmst
  make: gr_bmst.BerSink()

documentation: |-
  Counts the wrong and the lost bits in bytes of PRBS-31. It locks on to the pattern by itself.
  The status port sends a dict of counts each second, and at the end: connect it to Message Debug.

file_format: 1
