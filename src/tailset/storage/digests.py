"""A digest of what a computation is given."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass

import numpy as np


def digest_of(*things: object) -> str:
    """Arrays count with all their bytes, also within containers; anything else by its repr."""
    digest = hashlib.sha256()
    for piece in _pieces(things):
        digest.update(piece)
    return digest.hexdigest()[:32]


def _pieces(thing: object) -> Iterator[bytes]:
    if isinstance(thing, np.ndarray):
        assert not thing.dtype.hasobject
        yield f"{thing.dtype.str}{thing.shape}".encode()
        yield thing.tobytes()
    elif is_dataclass(thing):
        yield from _pieces([getattr(thing, field.name) for field in fields(thing)])
    elif isinstance(thing, Mapping):
        yield from _pieces(list(thing.items()))
    elif isinstance(thing, list | tuple):
        yield f"[{len(thing)}]".encode()
        for item in thing:
            yield from _pieces(item)
    else:
        yield f"{thing!r},".encode()
