# The paper's Monte Carlo studies: `tailset run simulation`. They need no data.
title: The paper's Monte Carlo studies
simulation: {power_runs: 5000, rejection_runs: 10000}
