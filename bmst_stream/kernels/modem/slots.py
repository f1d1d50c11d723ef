"""The sizes that the tracker's parts share. `modem.slots` describes the slots themselves."""

DATA_SYMBOLS = 64
PILOT_AT = 32
SLOT_SYMBOLS = DATA_SYMBOLS + 1

RING = 32  # slots that are remembered: a batch, its look-ahead, and a few before it
LANES = 8  # symbols at a time
