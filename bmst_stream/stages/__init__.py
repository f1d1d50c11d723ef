"""tx, channel, rx and ber as programs, with their reports."""
