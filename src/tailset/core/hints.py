"""Help for a message about a wrong name."""

import difflib
from collections.abc import Iterable


def nearest(wrong: str, valid: Iterable[str]) -> str:
    """A sentence that suggests the valid name closest to a wrong one; empty if none is near."""
    names = {name.casefold(): name for name in valid}
    # One slip leaves less of a short name.
    cutoff = {2: 0.5, 3: 0.65}.get(len(wrong), 0.7)
    closest = difflib.get_close_matches(wrong.casefold(), list(names), n=1, cutoff=cutoff)
    return f"Did you mean '{names[closest[0]]}'?" if closest else ""


def nearest_or_all(wrong: str, valid: Iterable[str]) -> str:
    """As `nearest`, for a short list of names: if none is near, it gives them all."""
    names = list(valid)
    return nearest(wrong, names) or f"Use one of {', '.join(names)}."
