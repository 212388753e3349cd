"""The clients of Yahoo Finance, FRED and the World Bank, with checks on what they return."""
