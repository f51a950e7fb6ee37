"""The draft of the next snapshot: the last one's bytes, without copying all of them each time.

A large snapshot that has been replaced is kept as a spare. Once nobody has it open any more, it
gets the blocks that it lacks and becomes the next draft. Nothing is taken on trust: each of its
blocks must have the checksum on record.
"""

import os
import signal
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from ews.stamps import Stamp, stamp_of
from ews.store.blocks import checksums, copy_pieces, differing, pieces
from ews.workspace import Workspace

# A smaller one is copied in a few milliseconds.
_WORTH_A_SPARE_BYTES = 16 << 20
_checked: dict[Stamp, Future[list[int]]] = {}


@contextmanager
def checking_the_spare(workspace: Workspace, *, due: bool) -> Iterator[None]:
    """Read it on another core, during work that will end in a new snapshot if that is ``due``."""
    spare = _spare(workspace)
    with ThreadPoolExecutor(1) as pool:
        if (stamp := stamp_of(spare)).size and due:
            _checked[stamp] = pool.submit(checksums, spare, readers=1)
        try:
            yield
        finally:
            _checked.pop(stamp, None)


def start_draft(workspace: Workspace, draft: Path, wanted: Sequence[int]) -> bool:
    """Make it the file that has these checksums. If that is lost, there is no draft."""
    spare, held = _spare(workspace), []
    with suppress(OSError):
        ahead = _checked.get(stamp_of(spare))
        known = ahead.result() if ahead else None
        if wanted and _is_unused(spare):
            spare.replace(draft)
            held = known or checksums(draft)
    with suppress(OSError):
        spare.unlink(missing_ok=True)
        if wanted and len(pieces(workspace.snapshot)) == len(wanted):
            lacking = differing(held, wanted)
            if copy_pieces(workspace.snapshot, draft, lacking) == [wanted[at] for at in lacking]:
                return True
    draft.unlink(missing_ok=True)
    return False


@contextmanager
def leaving_a_spare(workspace: Workspace, changed: list[int] | None) -> Iterator[None]:
    """Around the snapshot's replacement by one that differs in these pieces, or in all."""
    spare, snapshot = _spare(workspace), workspace.snapshot
    with suppress(OSError):
        if changed:
            os.link(snapshot, spare)
    yield
    # Now and not when it is needed, so that the disk has written it by then.
    with suppress(OSError):
        if snapshot.stat().st_size < _WORTH_A_SPARE_BYTES:
            spare.unlink(missing_ok=True)
        elif not spare.exists():
            spare.touch(0o600)
            if _is_unused(spare):
                copy_pieces(snapshot, spare, pieces(snapshot))
            else:  # this system cannot tell
                spare.unlink()
        elif changed and _is_unused(spare):
            copy_pieces(snapshot, spare, changed)


def _spare(workspace: Workspace) -> Path:
    return workspace.state / "snapshot.spare"


def _is_unused(path: Path) -> bool:
    """Whether it is sure that no program has the file open, and that it has no other name."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with os.fdopen(os.open(path, os.O_RDWR | os.O_NOFOLLOW), "r+b") as file:
            # A lease is granted only to a file's sole user. Its default signal would kill us.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
            return os.fstat(file.fileno()).st_nlink == 1
    except OSError:
        return False
