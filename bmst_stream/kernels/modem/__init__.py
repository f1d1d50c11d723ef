"""The demodulator's inner loops."""
