id: bmst_modulator
label: BMST Modulator
category: '[BMST]'
flags: [python]

parameters:
- id: symbol_rate
  label: Symbol rate
  dtype: real
  default: 250e3
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: modulation
  label: Modulation
  dtype: string
  default: bpsk
  options: [bpsk, qpsk, 8psk, 16qam]
  option_labels: [BPSK, QPSK, 8PSK, 16QAM]
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.25'
  hide: part
- id: shift
  label: Shift (Hz)
  dtype: real
  default: '0'
  hide: part
- id: peak
  label: Peak
  dtype: raw
  default: '1.0'
  hide: part
- id: code
  label: Code
  dtype: raw
  default: "'default'"
- id: spread
  label: Spread (layers)
  dtype: raw
  default: None

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: complex

templates:
  imports: import gr_bmst
  make: |-
    gr_bmst.Modulator(
        ${code}, gr_bmst.Waveform(${symbol_rate}, ${sample_rate}, ${modulation}, ${rolloff}, ${shift}),
        spread=${spread}, peak=${peak})

documentation: |-
  A BMST transmitter's coded bits to IQ samples, with the pilots and headers that the BMST Demodulator locks on to.

  Sample rate: any multiple of the symbol rate from 2 to 1000, whole or not.
  Shift: the centre of the signal. For audio, set it and take the real part of the output.
  Peak: I and Q stay within this. None: the mean power is 1.
  Code and spread: those of the transmitter.

file_format: 1
