"""From users' holdings files to checked positions."""
