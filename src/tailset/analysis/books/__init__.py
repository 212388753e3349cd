"""The steps of a study that concern its books."""
