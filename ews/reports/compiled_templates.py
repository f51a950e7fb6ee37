"""Keep our own templates compiled in the user's cache folder, as Python keeps its modules."""

import hashlib
import marshal
import os
import tempfile
from contextlib import suppress
from importlib.util import MAGIC_NUMBER
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket

from ews import __version__
from ews.resources import shipped


class CompiledTemplates(jinja2.BytecodeCache):
    """Jinja's own cache holds a pickle, and fails where it cannot write."""

    def get_cache_key(self, name: str, filename: str | None = None) -> str:
        ours = filename and Path(filename).is_relative_to(shipped("templates"))
        return super().get_cache_key(name, filename) if ours else ""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, RuntimeError):
            seal, _, code = (_folder() / bucket.key).read_bytes().partition(b"\n")
            if seal == _seal(bucket, code):
                bucket.code = marshal.loads(code)

    def dump_bytecode(self, bucket: Bucket) -> None:
        if not bucket.key:
            return
        code = marshal.dumps(bucket.code)
        with suppress(OSError, RuntimeError):
            (folder := _folder()).mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                Path(scratch, bucket.key).write_bytes(_seal(bucket, code) + b"\n" + code)
                Path(scratch, bucket.key).replace(folder / bucket.key)


def _seal(bucket: Bucket, code: bytes) -> bytes:
    """Differs for an edited template, another release of anything, or a damaged file."""
    facts = f"{bucket.checksum} {__version__} {jinja2.__version__}".encode()
    return hashlib.sha256(facts + MAGIC_NUMBER + code).hexdigest().encode()


def _folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ews"
