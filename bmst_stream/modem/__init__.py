"""The modem: coded bits to IQ samples, and IQ samples to LLRs. docs/waveform.md specifies the signal."""
