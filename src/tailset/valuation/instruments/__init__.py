"""The types of position: one module for each."""
