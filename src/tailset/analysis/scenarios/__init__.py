"""Stress scenarios, risk by group, the ES relative to a benchmark, and limits."""
