"""A digest that changes whenever an estimator might behave differently, so that no stale result is served.

Where it cannot see all that the user's code depends on, it differs every time, and the work is done again.
"""

import dis
import hashlib
import io
import pickle
import re
import sys
import sysconfig
import threading
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_INSTALLED = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
_WRAPPERS = (staticmethod, classmethod, property)
_WITHOUT_CONTENT = (type(threading.Lock()), type(threading.RLock()))
# Code that uses one of these names may run other code, or read a file, that nothing here can follow.
_UNTRACEABLE_BUILTINS = {"__import__", "eval", "exec", "globals"}
_UNTRACEABLE = re.compile(
    "import_module|spec_from_file_location|run_path|environ|getenv|"
    "load|load_(?!state_dict).*|loadtxt|loadmat|genfromtxt|fromfile|memmap|File|read|read_.*|readlines?"
)


def _unsure() -> str:
    return uuid.uuid4().hex


def _places_of(module: ModuleType) -> list[Path]:
    """Its file, or the folders of a package without __init__.py. A built-in module has none."""
    file = vars(module).get("__file__")
    return [Path(name) for name in ([file] if file else vars(module).get("__path__", []))]


def _is_installed(module: ModuleType | None) -> bool:
    """Such code changes with its version. A notebook's or a script's never counts as installed."""
    if module is None or module.__name__ == "__main__":
        return False
    return all(
        "site-packages" in place.parts or any(map(place.is_relative_to, _INSTALLED))
        for place in _places_of(module)
    )


def _version_of(module: ModuleType) -> str:
    """That of its package. One that has none, as a user's own may not, goes by when it was installed."""
    version = getattr(sys.modules.get(module.__name__.partition(".")[0]), "__version__", None)
    if version is not None or module.__name__.partition(".")[0] in sys.stdlib_module_names:
        return str(version or "")
    return str([place.stat().st_mtime_ns for place in _places_of(module) if place.exists()])


def _all_code_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _all_code_in(constant)


def _is_untraceable(code: CodeType) -> bool:
    loaded = [step for step in dis.get_instructions(code) if step.opname.startswith("LOAD_")]
    names = [step.argval for step in loaded if step.opcode in dis.hasname]
    builtins = {step.argval for step in loaded if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    # A file that is only written, such as a log, changes no result.
    writes = sum(step.opname == "LOAD_CONST" and step.argval in ("a", "ab", "w", "wb") for step in loaded)
    return (
        names.count("open") > writes
        or not builtins.isdisjoint(_UNTRACEABLE_BUILTINS)
        or ("sys" in builtins and "modules" in names)
        or any(_UNTRACEABLE.fullmatch(str(name)) for name in names)
    )


def _imported_by(function: FunctionType) -> Iterator[Any]:
    """The modules that its own import statements give."""
    for code in _all_code_in(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname != "IMPORT_NAME":
                continue
            try:
                yield __import__(step.argval, function.__globals__, None, names.argval, level.argval)
            except ImportError:
                yield step.argval
            except Exception:
                yield _unsure()


class _Fingerprinter(pickle.Pickler):
    """Pickles data as usual. Code, which pickle would only name, goes by its version or by its content."""

    def __init__(self, seen: dict[int, Any]) -> None:
        # It keeps what it has seen, since a freed object's id can come again.
        self.file, self.seen = io.BytesIO(), seen
        super().__init__(self.file, protocol=5)

    def digest(self, value: Any) -> str:
        own = _Fingerprinter(self.seen)
        try:
            own.dump(value)
        except (pickle.PicklingError, TypeError, AttributeError, ValueError, RuntimeError):
            return _unsure()
        return hashlib.sha256(own.file.getvalue()).hexdigest()

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return self.digest([value.co_code, value.co_consts, value.co_names])
        if isinstance(value, _WRAPPERS):
            return self.digest([value.fget, value.fset] if isinstance(value, property) else value.__func__)
        if isinstance(value, set | frozenset):
            return str(sorted(map(self.digest, value)))
        if (
            isinstance(value, FunctionType)
            and hasattr(value, "dispatch")
            and hasattr(value, "registry")
            and not _is_installed(sys.modules.get(value.__module__))
        ):
            # functools.singledispatch keeps its functions beside caches that cannot be pickled.
            return self.digest(list(value.registry.items()))
        if isinstance(value, _WITHOUT_CONTENT):
            return type(value).__name__
        if isinstance(value, type | FunctionType | ModuleType):
            return self._digest_of_code(value)
        # A cached or compiled function is an object that pickle only names.
        wrapped = getattr(value, "__dict__", {}).get("__wrapped__") if callable(value) else None
        if not isinstance(wrapped, FunctionType) or _is_installed(sys.modules.get(wrapped.__module__)):
            return None
        return self.digest([type(value), vars(value)])

    def _digest_of_code(self, value: type | FunctionType | ModuleType) -> str:
        module = value if isinstance(value, ModuleType) else sys.modules.get(value.__module__)
        name = f"{getattr(module, '__name__', '')}.{getattr(value, '__qualname__', '')}"
        if module is not None and _is_installed(module):
            return f"{name} {_version_of(module)}"
        if id(value) in self.seen:
            return name
        self.seen[id(value)] = value
        return name + "".join(map(self.digest, _parts_of(value)))


def _parts_of(value: type | FunctionType | ModuleType) -> list[Any]:
    """What the behaviour of a user's own code depends on."""
    if isinstance(value, FunctionType):
        names = {name for code in _all_code_in(value.__code__) for name in code.co_names}
        if any(map(_is_untraceable, _all_code_in(value.__code__))):
            return [_unsure()]
        used = [value.__globals__.get(name) for name in sorted(names)]
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        return [
            value.__code__,
            value.__defaults__,
            value.__kwdefaults__,
            *sorted(vars(value).items()),
            *used,
            *enclosed,
            *_imported_by(value),
        ]
    # Python and abc keep their books under names like these, and pickle adds one on first use.
    members = [
        (name, member)
        for name, member in sorted(vars(value).items())
        if not name.startswith(("__", "_abc_")) or isinstance(member, FunctionType)
    ]
    if isinstance(value, type):
        return [*value.__bases__, *members]
    # A compiled extension has no code that Python can see.
    return [*members, *(place.read_bytes() for place in _places_of(value) if place.suffix == ".so")]


def fingerprint(estimator: Any) -> str:
    """Of its parameters, the versions of its installed classes, and the user's own code that it uses."""
    return _Fingerprinter({}).digest(estimator)
