"""Scheduled events: how much larger than usual a series' moves are on days known in advance."""
