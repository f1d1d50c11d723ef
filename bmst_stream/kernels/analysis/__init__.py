"""EXIT analysis, and the LDPC baselines' decoder."""
