"""Instruments, risk factors, and the one revaluation of a book."""
