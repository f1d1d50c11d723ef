id: bmst_prbs_source
label: BMST PRBS Source
category: '[BMST]'
flags: [python]

parameters:
- id: bits
  label: Bits
  dtype: raw
  default: None

outputs:
- domain: stream
  dtype: byte

templates:
  imports: import gr_bmst
  make: gr_bmst.PrbsSource(${bits})

documentation: |-
  The test pattern PRBS-31, as bytes, for the BMST BER Sink.

  Bits: how many to send. None: no end.

file_format: 1
