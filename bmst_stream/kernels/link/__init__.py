"""Finding markers, and turning samples into LLRs."""
