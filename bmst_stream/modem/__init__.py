"""The modem: coded bits to IQ samples, and IQ samples to LLRs. docs/specs/waveform.md specifies the signal."""
