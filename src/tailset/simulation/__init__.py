"""The paper's Monte Carlo studies."""
