"""The keys of the stream tags that the blocks write and read."""

# From a receiver, on the first byte of a stream and wherever either changes or jumps.
OFFSET, VERIFIED = "bmst_offset", "bmst_verified"

# From a transmitter to a modulator, on the last bit of a burst.
BURST_END = "bmst_burst_end"

# From a modulator, on the first and the last sample of a burst. Radio sinks know these names.
TX_START, TX_END = "tx_sob", "tx_eob"

# From a demodulator to a receiver: true LLRs of a new stream begin here. The value holds its preset and spread.
NEW_LLRS = "bmst_llrs"

# From a demodulator to a receiver: so many LLRs are missing before this one.
MISSING = "bmst_missing"
