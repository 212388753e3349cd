"""Factor measures and stress periods."""
