"""What identifies code, and the key of a stored program: a hash of all that it depends on, found without tracing it."""

import dis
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
from typing import Any, NamedTuple

import jax

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("equinox", "jax", "jaxlib", "numpy", "numpyro", "optax", "scipy")
_KNOWN = frozenset({"copyreg", "jaxrec", *_LIBRARIES})
"""The packages whose code may be in a stored program, since their source or version is in its key."""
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
"""The sizes and times of the source files at import. A cache may be enabled after one of them has changed."""


def is_source_unchanged() -> bool:
    """Whether jaxrec's files are still the code that this process runs. False if there are none, as in a zip."""
    return bool(_AT_IMPORT) and _stamps_if_readable() == _AT_IMPORT


def _processor() -> list[str]:
    """The processor's model and features. Compiled code depends on them, and machines may share a home folder."""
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


class Definition(NamedTuple):
    """What identifies a Python function, for the cache and for checkpoints. Each field is a tuple."""

    bytecode: tuple[Any, ...]
    """The function's instructions, names and constants, with those of the functions defined inside it."""
    defaults: tuple[Any, ...]
    keyword_defaults: tuple[tuple[str, Any], ...]
    closure: tuple[Any, ...]
    """The values that the function closes over, less any that it assigns, since a counter changes as it runs."""


def definition_of(function: types.FunctionType) -> Definition:
    code, cells = function.__code__, function.__closure__ or ()
    assigned = names_used(code, "STORE_DEREF") if cells else frozenset()
    filled = ((name, cell) for name, cell in zip(code.co_freevars, cells, strict=True) if cell != types.CellType())
    closure = tuple(cell.cell_contents for name, cell in filled if name not in assigned)
    keyword_defaults = tuple((function.__kwdefaults__ or {}).items())
    return Definition(_bytecode(code), function.__defaults__ or (), keyword_defaults, closure)


def _bytecode(code: types.CodeType) -> tuple[Any, ...]:
    constants = tuple(_bytecode(one) if isinstance(one, types.CodeType) else one for one in code.co_consts)
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return code.co_code, code.co_exceptiontable, arguments, code.co_names, constants


@functools.lru_cache(maxsize=1024)
def names_used(code: types.CodeType, instruction: str) -> frozenset[str]:
    """The names that an instruction, such as LOAD_GLOBAL, acts on in some code and in the functions defined in it."""
    inner = (names_used(one, instruction) for one in code.co_consts if isinstance(one, types.CodeType))
    return frozenset(step.argval for step in dis.get_instructions(code) if step.opname == instruction).union(*inner)


def _is_followed(code: Any) -> bool:
    """Whether a function or a class belongs to Python or to a package whose source or version is in the key."""
    is_known = str(code.__module__).partition(".")[0] in _KNOWN
    if not isinstance(code, type):
        # A closure may hold a user's data, which a stored program would then hold too.
        return is_known and not code.__closure__
    is_at_home = getattr(sys.modules.get(code.__module__), code.__qualname__, None) is code
    # A class made by `exec` claims to be built in, but lives on the heap.
    return (is_known and is_at_home) or (code.__module__ == "builtins" and not code.__flags__ & _HEAP_TYPE)


class _Describer(pickle.Pickler):
    """A pickler whose output is the same in every process, and which raises `ForeignCodeError` for a user's code."""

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
        definition = described(definition_of(value)) if isinstance(value, types.FunctionType) else None
        return repr((value.__module__, value.__qualname__, definition))


def described(value: Any) -> bytes:
    """Bytes that identify a value and the code that it holds."""
    _Describer(file := io.BytesIO()).dump(value)
    return file.getvalue()


def key_of(call: Any) -> str:
    """The cache's key for a function with its arguments, whose arrays are given by their types alone."""
    flags = sorted((name, value) for name, value in os.environ.items() if name.startswith(("XLA_", "TF_XLA_")))
    settings = repr((flags, sorted(jax.config.values.items()))).encode()
    return hashlib.sha256(_installation() + settings + described(call)).hexdigest()
