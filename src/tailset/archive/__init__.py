"""The archive of finished runs: manifest, verify and diff."""
