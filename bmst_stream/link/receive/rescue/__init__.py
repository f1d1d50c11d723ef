"""What becomes of a frame whose decoding has failed."""
