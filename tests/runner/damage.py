"""The ways in which a stored file can be damaged."""

import numpy as np


def damaged_versions(content, step):
    """Flipped bits, truncations and overwritten stretches all through a file, and other files."""
    rng = np.random.default_rng(0)
    for place in range(0, len(content), step):
        flipped = bytearray(content)
        flipped[place] ^= 1 << rng.integers(8)
        yield bytes(flipped)
    for place in range(0, len(content), 8 * step):
        yield content[:place]
        yield content[:place] + rng.bytes(20) + content[place + 20 :]
        yield content[:place] + content[place + 1 :]
    yield bytes(len(content))
    yield content + content
