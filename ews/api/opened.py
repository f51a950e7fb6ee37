"""What each part of a `Monitor` works on."""

from pathlib import Path

from ews.pipeline.queries import results
from ews.workspace import Workspace


class Opened:
    home: Path
    _population: str | None

    @property
    def _workspace(self) -> Workspace:
        return Workspace.open(self.home)  # anew each time, so that edited settings count

    @property
    def population(self) -> str:
        return self._population or results.default_population(self._workspace)
