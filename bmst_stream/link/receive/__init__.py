"""The receiver, as a chain from samples to a stream's bytes."""
