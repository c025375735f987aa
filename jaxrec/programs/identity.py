"""The key of a stored program: a hash of all that it depends on, found without tracing it."""

import functools
import hashlib
import io
import itertools
import os
import pickle
import platform
import sys
import types
from pathlib import Path
from typing import Any

import jax

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("equinox", "jax", "jaxlib", "numpy", "numpyro", "optax", "scipy")
_KNOWN = frozenset({"copyreg", "jaxrec", *_LIBRARIES})
"""The packages whose code the key follows."""
_HEAP_TYPE = 1 << 9
_ABOUT_PROCESSOR = ("cpu arch", "cpu family", "cpu impl", "cpu part", "features", "flags", "isa", "model", "vendor")


class ForeignCodeError(Exception):
    """Code that no key can follow: a user's own family, scheme or function, or a source changed since its import."""


def _stamps() -> dict[str, tuple[int, ...]]:
    sources = (os.path.join(top, name) for top, _, names in os.walk(_PACKAGE) for name in names if name.endswith(".py"))
    facts = {path: os.stat(path) for path in sorted(sources)}
    return {path: (one.st_size, one.st_mtime_ns, one.st_ctime_ns) for path, one in facts.items()}


def _stamps_if_readable() -> dict[str, tuple[int, ...]]:
    try:
        return _stamps()
    except OSError:
        return {}


_AT_IMPORT = _stamps_if_readable()
"""Taken even with no cache, since one may be enabled after a file has changed."""


def is_source_unchanged() -> bool:
    """Whether the files on disk are still the code that this process runs. Without them, as in a zip, nothing is."""
    return bool(_AT_IMPORT) and _stamps_if_readable() == _AT_IMPORT


def _processor() -> list[str]:
    """Compiled code uses the instructions of the machine that made it, and a home folder may serve several."""
    try:
        with open("/proc/cpuinfo", encoding="utf-8") as lines:
            return [line for line in itertools.takewhile(str.strip, lines) if line.lower().startswith(_ABOUT_PROCESSOR)]
    except OSError:
        return [platform.node()]


def _version(library: str) -> str:
    from importlib.metadata import version

    return getattr(sys.modules.get(library), "__version__", None) or version(library)


def source_digest() -> str:
    """A hash of jaxrec's files as they are on disk."""
    source = hashlib.sha256()
    for path in _stamps_if_readable():
        source.update(repr((os.path.relpath(path, _PACKAGE), Path(path).read_bytes())).encode())
    return source.hexdigest()


@functools.cache
def _installation() -> bytes:
    source = source_digest()
    if not is_source_unchanged():
        raise ForeignCodeError(_PACKAGE)
    devices = [(one.platform, one.device_kind, one.client.platform_version) for one in jax.local_devices()]
    versions = sys.version, *map(_version, _LIBRARIES)
    return repr((source, versions, devices, platform.machine(), _processor())).encode()


def _is_followed(code: Any) -> bool:
    """Whether its name tells what it does. A class made by `exec` claims to be built in, but lives on the heap."""
    is_known = str(code.__module__).partition(".")[0] in _KNOWN
    if not isinstance(code, type):
        return is_known and not code.__closure__
    is_at_home = getattr(sys.modules.get(code.__module__), code.__qualname__, None) is code
    return (is_known and is_at_home) or (code.__module__ == "builtins" and not code.__flags__ & _HEAP_TYPE)


class _Describer(pickle.Pickler):
    """A pickle that is the same in every process, and names only code that the key follows."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        # Otherwise equal values would be written differently where they are one object.
        self.fast = True

    def persistent_id(self, value: Any) -> str | None:
        if isinstance(value, set | frozenset):
            return repr(sorted(map(described, value)))
        if callable(value) and getattr(jax.numpy, name := getattr(value, "__name__", ""), None) is value:
            return f"jax.numpy.{name}"
        if not isinstance(value, type | types.FunctionType):
            return None
        if not _is_followed(value):
            raise ForeignCodeError(value)
        # Lambdas have one name, and may share a line.
        places = list(value.__code__.co_positions()) if isinstance(value, types.FunctionType) else None
        return repr((value.__module__, value.__qualname__, places))


def described(value: Any) -> bytes:
    _Describer(file := io.BytesIO()).dump(value)
    return file.getvalue()


def key_of(call: Any) -> str:
    """For a function with its arguments, whose arrays are given by their types alone."""
    flags = sorted((name, value) for name, value in os.environ.items() if name.startswith(("XLA_", "TF_XLA_")))
    settings = repr((flags, sorted(jax.config.values.items()))).encode()
    return hashlib.sha256(_installation() + settings + described(call)).hexdigest()
