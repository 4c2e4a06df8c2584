"""A user's own code: importing it as `python:MODULE:NAME`, reading its signature, and pickling it.

Reading a table file never runs such code.
"""

import importlib
import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ppccsim._support.checks import InputError, suggest

PREFIX = "python:"
SHAPE_NAMES = ("shape", "k", "kappa", "skew", "gamma", "xi", "sigma")
"""An argument with a default is taken for the shape only if it has one of these names."""


def find_object(text: str, folders: Sequence[Path]) -> Any:
    """Import the object that `python:MODULE:NAME` names, from `folders` or else Python's path."""
    module_name, _, name = text.removeprefix(PREFIX).partition(":")
    module_name = module_name.removesuffix(".py")
    if not all(part.isidentifier() for part in [*module_name.split("."), name]):
        raise InputError(f"cannot read {text!r}; write it like 'python:my_module:my_family'")
    paths = [str(folder.resolve()) for folder in folders]
    try:
        with _on_path(paths):
            module = _load(module_name, paths)
    except (Exception, SystemExit) as error:  # the module is the user's code
        if isinstance(error, ModuleNotFoundError) and error.name == module_name.partition(".")[0]:
            looked = " or ".join(dict.fromkeys(paths))
            problem = f"there is no module {module_name!r} in {looked}, or on Python's path"
            raise InputError(problem) from None
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"importing {module_name!r} failed with {cause}") from error
    if not hasattr(module, name):
        public = [key for key in vars(module) if not key.startswith("_")]
        raise InputError(f"module {module_name!r} has no {name!r}; {suggest(name, public)}")
    return getattr(module, name)


@contextmanager
def _on_path(paths: list[str]) -> Iterator[None]:
    """Put folders on Python's path within the block, so a module can import its neighbours."""
    sys.path[:0] = paths
    importlib.invalidate_caches()
    try:
        yield
    finally:
        for path in paths:
            if path in sys.path:
                sys.path.remove(path)


def _load(name: str, paths: list[str]) -> ModuleType:
    """Import a module. A single .py file is read afresh, so that a stale import is never reused."""
    spec = None if "." in name else PathFinder.find_spec(name, paths)
    if spec and spec.origin and spec.origin.endswith(".py") and not spec.submodule_search_locations:
        return _execute(name, spec.origin, Path(spec.origin).read_bytes())
    return importlib.import_module(name)


@lru_cache(maxsize=32)
def _execute(name: str, path: str, code: bytes) -> ModuleType:
    import cloudpickle

    # Dataclasses and pickle look a module up by its name, which must not displace another's.
    taken = name in sys.modules or name in sys.stdlib_module_names
    unique = f"{name}_{abs(hash((path, code))):x}" if taken else name
    module = module_from_spec(ModuleSpec(unique, None, origin=path))
    module.__file__ = path
    sys.modules[unique] = module
    try:
        exec(compile(code, path, "exec"), vars(module))
    except BaseException:
        del sys.modules[unique]
        raise
    cloudpickle.register_pickle_by_value(module)  # another process could not import it
    return module


def positional_arguments(
    function: Callable[..., Any], unnamed: list[str], usual: int
) -> tuple[list[str], list[str]]:
    """Return the names of a function's required positional arguments, and of its optional ones.

    A function that hides its signature is taken to need the first `usual` of the `unnamed`.
    """
    if isinstance(function, np.ufunc):
        return [*unnamed, "more"][: function.nin], []
    try:
        parameters = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except (TypeError, ValueError):
        return unnamed[:usual], unnamed[usual:]
    positional = [x for x in parameters if x.kind in (x.POSITIONAL_ONLY, x.POSITIONAL_OR_KEYWORD)]
    required = [x.name for x in positional if x.default is x.empty]
    optional = [x.name for x in positional if x.default is not x.empty]
    if any(x.kind is x.VAR_POSITIONAL for x in parameters):
        optional += unnamed[len(positional) :]
    return required, optional


class PicklesByValue:
    """A base class that pickles its fields with cloudpickle, which can store even a lambda."""

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[type, bytes]]:
        import cloudpickle

        return _rebuild, (type(self), cloudpickle.dumps(vars(self)))


def _rebuild(kind: type, fields: bytes) -> Any:
    import cloudpickle

    return kind(**cloudpickle.loads(fields))
