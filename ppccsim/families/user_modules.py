"""Finds what `python:MODULE:NAME` names. Only a config or a caller leads here, never a table."""

import importlib
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from ppccsim._support.checks import InputError, suggest

PREFIX = "python:"


def find_object(text: str, folders: Sequence[Path]) -> Any:
    """The module is looked for in the folders, and then wherever Python looks."""
    module_name, _, name = text.removeprefix(PREFIX).partition(":")
    module_name = module_name.removesuffix(".py")
    if not all(part.isidentifier() for part in [*module_name.split("."), name]):
        raise InputError(f"cannot read {text!r}; write it like 'python:my_module:my_family'")
    places = [str(folder.resolve()) for folder in folders]
    try:
        with _on_path(places):
            module = _load(module_name, places)
    except (Exception, SystemExit) as error:  # the module is the user's code
        if isinstance(error, ModuleNotFoundError) and error.name == module_name.partition(".")[0]:
            looked = " or ".join(dict.fromkeys(places))
            raise InputError(
                f"there is no module {module_name!r} in {looked}, or on Python's path"
            ) from None
        raise InputError(
            f"importing {module_name!r} failed with {type(error).__name__}: {error}"
        ) from error
    if not hasattr(module, name):
        public = [key for key in vars(module) if not key.startswith("_")]
        raise InputError(f"module {module_name!r} has no {name!r}; {suggest(name, public)}")
    return getattr(module, name)


@contextmanager
def _on_path(places: list[str]) -> Iterator[None]:
    """So that the module can import its neighbours."""
    sys.path[:0] = places
    importlib.invalidate_caches()
    try:
        yield
    finally:
        for place in places:
            if place in sys.path:
                sys.path.remove(place)


def _load(name: str, places: list[str]) -> ModuleType:
    """A plain file is read afresh: Python would hand back any older module of the same name."""
    spec = None if "." in name else PathFinder.find_spec(name, places)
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
