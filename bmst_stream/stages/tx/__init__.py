"""The tx stage: a payload in, coded layers out, on time."""
