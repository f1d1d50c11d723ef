"""How the blocks live with GNU Radio's scheduler: their threads, their ends, their problems and their status."""
