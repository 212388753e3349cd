"""Spacing the requests that several threads send to one provider."""

import threading
from time import monotonic

_WIDEST_SPACING = 8.0


class Pace:
    """Lets one request through every `spacing` seconds."""

    def __init__(self, spacing: float) -> None:
        self._spacing = spacing
        self._turn = threading.Lock()
        self._next = self._held_until = monotonic()

    def wait(self, stop: threading.Event) -> None:
        """Returns when the caller may send its request, or once `stop` is set."""
        with self._turn:
            while (left := max(self._next, self._held_until) - monotonic()) > 0:
                if stop.wait(left):
                    return
            self._next = monotonic() + self._spacing

    def hold(self, seconds: float) -> None:
        """After throttling: no thread sends anything for this long, and then half as fast."""
        if self._held_until <= monotonic():
            self._spacing = max(self._spacing, min(2 * self._spacing, _WIDEST_SPACING))
        self._held_until = max(self._held_until, monotonic() + seconds)
