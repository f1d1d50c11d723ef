id: bmst_demodulator
label: BMST Demodulator
category: '[BMST]'
flags: [python]

parameters:
- id: type
  label: Input type
  dtype: enum
  options: [complex, float]
  option_labels: [Complex, Float (audio)]
  option_attributes:
    is_complex: ['True', 'False']
  hide: part
- id: symbol_rate
  label: Symbol rate
  dtype: real
  default: 250e3
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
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
- id: max_offset
  label: Largest offset (Hz)
  dtype: raw
  default: None

inputs:
- domain: stream
  dtype: ${ type }

outputs:
- domain: stream
  dtype: float
- domain: message
  id: status
  optional: true

templates:
  imports: import gr_bmst
  make: |-
    gr_bmst.Demodulator(
        gr_bmst.Waveform(${symbol_rate}, ${sample_rate}, rolloff=${rolloff}, shift=${shift}),
        ${max_offset}, complex_input=${type.is_complex})

documentation: |-
  A radio's samples, of any scale, to LLRs. Connect it straight to a BMST Receiver or PDU Receiver with float input.
  It finds the signal's frequency, timing and modulation by itself.

  Shift: where the centre of the signal should be.
  Largest offset: how far from there to search. None: a tenth of the symbol rate.
  The status port sends the lock, Es/N0 and the offsets each second, and at the end.

file_format: 1
