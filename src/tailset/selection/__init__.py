"""Bootstrap, CMCS, DFC and forecast combination."""
