"""Prices and risk factors: providers, files, calendars and quality checks."""
