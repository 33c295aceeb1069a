"""Compile a kernel once, and keep it on disk for as long as its sources stay the same."""

import hashlib
import re
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *(?:from|import) (lvlib[\w.]*)(?: import (\([^)]*|.*))?", re.M)


def kernel(**options: Any) -> Callable[[Function], Function]:  # noqa: ANN401
    """Return numba's `njit` with these options, and with a cache that cannot go stale.

    Numba watches only a kernel's own file, but builds in the functions and constants of others.
    It keeps its version with the compiled code, and we add those files to it. The version is read
    before the types of the arguments, whose modules may have moved.
    """

    def compile_lazily(function: Function) -> Function:
        try:
            compiled: Any = njit(cache=True, **options)(function)
        except RuntimeError as error:
            if "no locator available" not in str(error):
                raise
            _warn_once()
            return cast(Function, njit(**options)(function))
        if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is
            index = compiled._cache._cache_file
            index._version = (index._version, _digest(function.__module__))
        return cast(Function, compiled)

    return compile_lazily


@cache
def _warn_once() -> None:
    warnings.warn(
        "lvlib has no folder in which to keep its compiled solvers, so it must compile them again "
        "whenever Python starts. Set the environment variable NUMBA_CACHE_DIR to a folder that you "
        "can write to.",
        RuntimeWarning,
        stacklevel=2,
    )


@cache
def _digest(module: str) -> str:
    """Return a fingerprint of a module, and of all of ours that it imports, however indirectly."""
    modules, digest = [module], hashlib.sha256()
    for name in modules:  # the list grows as it is read
        digest.update(_source(name).encode())
        modules += [other for other in _imports(name) if other not in modules]
    return digest.hexdigest()


@cache
def _imports(module: str) -> list[str]:
    found = set()
    for parent, names in _IMPORT.findall(_source(module)):
        for name in re.findall(r"(\w+)(?: as \w+)?", names) or ["*"]:
            found.add(f"{parent}.{name}" if _source(f"{parent}.{name}") else parent)
    return sorted(found)


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split("."))
    files = (path / "__init__.py", path.with_suffix(".py"))
    return next((file.read_text("utf-8") for file in files if file.is_file()), "")
