"""Losses and backtests."""
