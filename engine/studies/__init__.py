"""Work made of many runs: comparison, synthesis, regions, sweeps and experiments."""
