"""A digest that changes whenever an estimator might behave differently, so that no stale result is served."""

import hashlib
import io
import pickle
import sys
import sysconfig
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_INSTALLED = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
_WRAPPERS = (staticmethod, classmethod, property)


def _file_of(module: ModuleType | None) -> Path | None:
    name = getattr(module, "__file__", None)
    return Path(name) if name else None


def _is_installed(module: ModuleType | None) -> bool:
    """Such code changes with its version. A notebook's or a script's never counts as installed."""
    if module is None or module.__name__ == "__main__":
        return False
    file = _file_of(module)
    return file is None or "site-packages" in file.parts or any(map(file.is_relative_to, _INSTALLED))


def _names_in(code: CodeType) -> set[str]:
    inner = [_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    return set(code.co_names).union(*inner)


class _Fingerprinter(pickle.Pickler):
    """Pickles data as usual. Code, which pickle would only name, goes by its version or by its content."""

    def __init__(self, seen: set[int]) -> None:
        self.file, self.seen = io.BytesIO(), seen
        super().__init__(self.file, protocol=5)

    def digest(self, value: Any) -> str:
        own = _Fingerprinter(self.seen)
        try:
            own.dump(value)
        except (pickle.PicklingError, TypeError, AttributeError):
            # Such as a lock or an open file, which has no content to compare.
            own.file.write(type(value).__name__.encode())
        return hashlib.sha256(own.file.getvalue()).hexdigest()

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return self.digest([value.co_code, value.co_consts, value.co_names])
        if isinstance(value, _WRAPPERS):
            return self.digest(value.fget if isinstance(value, property) else value.__func__)
        if isinstance(value, set | frozenset):
            return str(sorted(map(self.digest, value)))
        if not isinstance(value, type | FunctionType | ModuleType):
            return None
        module = value if isinstance(value, ModuleType) else sys.modules.get(value.__module__)
        name = f"{getattr(module, '__name__', '')}.{getattr(value, '__qualname__', '')}"
        if _is_installed(module):
            return f"{name} {getattr(sys.modules.get(name.partition('.')[0]), '__version__', '')}"
        if id(value) in self.seen:
            return name
        self.seen.add(id(value))
        return name + "".join(map(self.digest, _parts_of(value)))


def _parts_of(value: type | FunctionType | ModuleType) -> list[Any]:
    """What the behaviour of a user's own code depends on."""
    if isinstance(value, FunctionType):
        used = [value.__globals__.get(name) for name in sorted(_names_in(value.__code__))]
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *used, *enclosed]
    # Python and abc keep their books under names like these, and pickle adds one on first use.
    members = [
        member
        for name, member in sorted(vars(value).items())
        if not name.startswith(("__", "_abc_")) or isinstance(member, FunctionType)
    ]
    return [*value.__bases__, *members] if isinstance(value, type) else members


def fingerprint(estimator: Any) -> str:
    """Of its parameters, the versions of its installed classes, and the user's own code that it uses."""
    return _Fingerprinter(set()).digest(estimator)
