"""From an input's bytes to messages, samples or payload."""
