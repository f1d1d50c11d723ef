"""The sizes of the signal's slots and of the tracker's memory. `modem.slots` says what the slots hold."""

DATA_SYMBOLS = 64
PILOT_AT = 32
SLOT_SYMBOLS = DATA_SYMBOLS + 1

DOTTING_SLOTS, FIELD_SLOTS = 3, 7
PREAMBLE_SLOTS = DOTTING_SLOTS + 1  # the dotting, then the sync word
HEADER_SLOTS = PREAMBLE_SLOTS + FIELD_SLOTS
SEGMENT_DATA_SLOTS = 704  # between two recurring headers
SEGMENT_SLOTS = HEADER_SLOTS + SEGMENT_DATA_SLOTS
PILOT_PERIOD = 8 * SEGMENT_SLOTS  # in air slots
SCRAMBLER_SLOTS = 64

# The tracker releases a batch of slots once it has measured the look-ahead beyond them.
BATCH_SLOTS, LOOKAHEAD_SLOTS = 8, 18
RING = 32  # slots that are remembered: a batch, its look-ahead, and a few before it
LANES = 16  # symbols at a time
