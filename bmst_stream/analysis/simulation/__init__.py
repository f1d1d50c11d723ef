"""Monte Carlo simulation: trials, workers and the journal."""
