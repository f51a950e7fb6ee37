"""Notice that something has changed, once it has stopped changing."""


class Settled:
    def __init__(self, stamp: object) -> None:
        self._known = self._seen = stamp
        self._since = 0.0

    def changed(self, stamp: object, now: float, seconds: float) -> bool:
        """True once for each new stamp, after it has held for so many seconds."""
        if stamp != self._seen:
            self._seen, self._since = stamp, now
        if stamp == self._known or now - self._since < seconds:
            return False
        self._known = stamp
        return True
