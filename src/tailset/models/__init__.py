"""Volatility filters, estimation, tails and the model catalogue."""
