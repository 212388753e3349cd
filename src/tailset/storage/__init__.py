"""How results and caches are laid out, written and read."""
