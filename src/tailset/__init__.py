"""Expected Shortfall stress testing with the Conditional Method Confidence Set."""

__version__ = "0.1.0"
