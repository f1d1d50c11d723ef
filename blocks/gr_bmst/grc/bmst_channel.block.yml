id: bmst_channel
label: BMST Channel
category: '[BMST]'
flags: [python]

parameters:
- id: ebn0_db
  label: Eb/N0 (dB)
  dtype: real
  default: '2.0'
- id: sender
  label: Bits come from
  dtype: enum
  options: [link, bare, any]
  option_labels: [Transmitter, Encoder, Anything (level is Es/N0)]
- id: code
  label: Code
  dtype: raw
  default: "'default'"
  hide: ${ 'all' if sender == 'any' else 'none' }
- id: seed
  label: Seed
  dtype: raw
  default: None
- id: llrs
  label: Output LLRs
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: float

templates:
  imports: import gr_bmst
  make: |-
    gr_bmst.Channel(
        ${ebn0_db}, ${ 1 if sender == 'any' else 'gr_bmst.%s_rate(%s)' % (sender, code) }, ${seed}, llrs=${llrs})
  callbacks:
  - set_ebn0_db(${ebn0_db})

documentation: |-
  BPSK over Gaussian noise: bits, one a byte, to symbols about -1 and 1. A BMST Decoder needs LLRs instead.

  The sender and its code give the rate, so that Eb/N0 is per payload bit.
  Code: a preset's name in quotes, or changes to one, such as dict(order=1024, memory=6).

file_format: 1
