"""Opening and saving table files, such as the shipped atlas, in the format of docs/files.md."""

import io
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ppccsim._support.checks import InputError, option, suggest
from ppccsim._support.safe_writing import write_bytes
from ppccsim._support.scales import Scale, equal_steps, most_even_scale
from ppccsim._support.warnings import warn
from ppccsim.families.built_in import FAMILIES
from ppccsim.families.fingerprints import Signature
from ppccsim.tables.grid import Axis, Grid, Study, read_only
from ppccsim.tables.table import Table

FORMAT_VERSION = 3
ATLAS = Path(__file__).with_name("atlas.h5")
CALIBRATION = ATLAS.with_name("calibration.h5")
ANDERSON_DARLING = ATLAS.with_name("anderson_darling.h5")
"""The atlas's tables of A². They have a file of their own, so that every table that the atlas
lists is of r."""
FAR_TAILS = ATLAS.with_name("far_tails.h5")
_SHIPPED = {"atlas": ATLAS, "calibration": CALIBRATION}
_FILTERS = {"compression": "gzip", "shuffle": True, "fletcher32": True}


class UnknownTableError(InputError, KeyError):
    __str__ = InputError.__str__


@dataclass(frozen=True, eq=False, repr=False)
class TableFile(Mapping[str, Table | Any]):  # `Any` is a `Study`, which most callers never meet
    """A file's tables and studies, as a mapping from each name to its `Table` or `Study`.

    Attributes
    ----------
    seed : int or None
        This is the seed that all its tables share, or None if their seeds differ.
    config : str
        This is the TOML text that produced the file. It is empty if `save_tables` wrote it.
    versions : dict
        These are the versions of ppccsim and of the libraries that wrote the file.

    Examples
    --------
    >>> atlas = ppccsim.open_tables()
    >>> atlas["normal"]
    <table 'normal': normal, 39 n × 47 alpha>
    """

    grids: dict[str, Grid]
    config: str = ""
    versions: dict[str, str] = field(default_factory=lambda: _versions())
    # These are tables that the atlas serves by name, but does not list: those of A², and those
    # of families that share another's null distribution.
    aliases: dict[str, Table] = field(default_factory=dict)

    @property
    def seed(self) -> int | None:
        seeds = {grid.seed for grid in self.grids.values()}
        return seeds.pop() if len(seeds) == 1 else None

    def __getitem__(self, name: str) -> Table | Any:
        if (grid := self.grids.get(name) or self.aliases.get(name)) is None:
            advice = suggest(str(name), [*self, *self.aliases])
            raise UnknownTableError(f"the file has no table {name!r}; {advice}")
        return grid

    def __iter__(self) -> Iterator[str]:
        return iter(self.grids)

    def __len__(self) -> int:
        return len(self.grids)

    def __repr__(self) -> str:
        return "\n  ".join(["A table file with:", *map(repr, self.grids.values())])


def open_tables(path: str | os.PathLike[str] = ATLAS) -> TableFile:
    """Read a table file. The file is then closed, and no code that it names is imported or run.

    Parameters
    ----------
    path : path, optional
        This is a file that `run` or `save_tables` wrote. The default is the shipped atlas. The
        word "calibration" means the shipped calibrations of r, unless a file has that name.

    Returns
    -------
    TableFile

    Examples
    --------
    >>> round(ppccsim.open_tables()["weibull"].critical_value(50, 0.05), 3)
    0.965
    """
    path = Path(path)
    path = path if path.is_file() else _SHIPPED.get(str(path), path)
    with _opened(path) as file:
        names = _read_text(file.attrs["names"]).split("\n")
        grids = {name: _read_entry(path, file, name) for name in names}
        config, versions = (_read_text(file.attrs[key]) for key in ("config", "versions"))
    aliases = _unlisted_in_atlas(grids) if path == ATLAS else {}
    return TableFile(grids, config, dict(v.split("=") for v in versions.split()), aliases)


def _unlisted_in_atlas(listed: dict[str, Any]) -> dict[str, Table]:
    unlisted: dict[str, Any] = dict(open_tables(ANDERSON_DARLING))
    for (name, family), suffix in product(FAMILIES.items(), ("", "-ad")):
        if family.shares_tables_with:
            shared = (listed | unlisted)[family.table_name + suffix]
            unlisted[name + suffix] = _relabelled(shared, name, name + suffix)
    return unlisted


def open_file_or_table(text: str | os.PathLike[str]) -> TableFile | Table:
    """Open a file, or one of its tables if given FILE:NAME. The file "atlas" is the shipped one."""
    path = Path(text)
    file, _, name = os.fspath(text).rpartition(":")
    if not path.exists() and (file in _SHIPPED or Path(file).is_file()):
        return open_tables(Path(file))[name]
    return open_tables(path)


def open_table(path: Path, name: str) -> Table | None:
    """Read one table of a file without reading the others. Return None if it is not there."""
    with _opened(path) as file:
        return _read_entry(path, file, name) if name in file else None


def _read_entry(path: Path, file: Any, name: str) -> Any:
    grid: Any = _read_grid(file, name)
    if path == ATLAS and f"{name}-small" in file:
        return replace(grid, small_sizes=_read_grid(file, f"{name}-small"))
    return grid


def _relabelled(table: Table, distribution: str, name: str) -> Table:
    settings = table.settings | {"distribution": distribution}
    small = table.small_sizes and replace(table.small_sizes, settings=settings)
    return replace(table, name=name, settings=settings, small_sizes=small)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    if not path.is_file():
        raise InputError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
    # Given a path, HDF5 would share the file with any other reader in this process, and fail unless
    # both asked for the same lock. No lock is needed, since writers never change a file in place.
    with path.open("rb") as raw:
        try:
            with h5py.File(raw, locking=False) as file:
                if "format" not in file.attrs or _read_text(file.attrs["format"]) != "ppccsim":
                    raise InputError(f"{path} is an HDF5 file, but not one that ppccsim wrote")
                if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                    advice = "upgrade ppccsim to read it"
                    raise InputError(f"{path} has format version {version}; {advice}")
                yield file
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
            problem = "is damaged" if h5py.is_hdf5(path) else "is not an HDF5 file"
            raise InputError(f"{path} {problem}; `ppccsim run` writes table files") from error


def save_tables(
    path: str | os.PathLike[str], tables: Mapping[str, Grid] | Grid, *, force: bool = False
) -> None:
    """Write tables to an HDF5 file, which `open_tables` and the commands read.

    Parameters
    ----------
    path : path
        This is the file to write. An existing one is replaced only if it has no other tables.
    tables : mapping, or one table
        These are the tables and studies, each under the name that it will have in the file.
    force : bool
        Replace the whole file, whatever it holds. This deletes every other table in it, and a
        warning names them. To add a table instead, save ``{**open_tables(path), **tables}``.

    Examples
    --------
    >>> table = ppccsim.make_table("scipy:t", n=[10, 20], shape=[3, 10], rng=7)
    >>> ppccsim.save_tables("student.h5", {"student": table})
    >>> ppccsim.open_tables("student.h5")["student"]
    <table 'student': scipy:t, 2 df × 2 n × 47 alpha>
    """
    named = {tables.name: tables} if isinstance(tables, Grid) else tables
    is_mapping = isinstance(named, Mapping)
    if not (is_mapping and named and all(isinstance(grid, Grid) for grid in named.values())):
        raise InputError("after the path, give tables by name, as in {'tukey': make_table(...)}")
    path, grids = Path(path), {check_name(k): replace(grid, name=k) for k, grid in named.items()}
    for name, grid in list(grids.items()):
        if isinstance(grid, Table) and grid.small_sizes:
            small = replace(grid.small_sizes, name=f"{name}-small")
            grids |= {name: replace(grid, small_sizes=small), small.name: small}
    earlier = earlier_contents(path, force) or ()
    others = ", ".join(name for name in earlier if name not in grids)
    if others and not force:
        raise InputError(
            f"{path} also holds {others}; to keep them, save {{**open_tables(path), **tables}}, "
            "or pass force=True, which deletes them"
        )
    write_tables(path, TableFile(grids))
    if others:
        warn(f"force=True deleted the other tables in {path}: {others}")


def check_name(name: object) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w .+-]*", name):
        allowed = "letters, digits, spaces and the signs _ . + -"
        raise InputError(f"a name may hold only {allowed}, not {name!r}")
    return name


def earlier_contents(path: Path, force: bool) -> TableFile | None:
    """Check that `path` can be written, and return the tables that writing it would replace.

    A file that cannot be read as tables is refused, unless `force` is set.
    """
    if not path.resolve().parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not path.exists():
        return None
    if not path.is_file():
        raise InputError(f"cannot write {path}: it is not a file")
    if not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    if path.stat().st_size == 0:
        return None
    try:
        return open_tables(path)
    except (InputError, PermissionError) as error:
        if force:
            return None
        raise InputError(f"{str(error).partition('; ')[0]}; {advice_to_force()}") from error


def advice_to_force() -> str:
    force = option("force", True)
    return f"choose another output, or pass {force} to replace it and delete all that it holds"


def write_tables(path: Path, contents: TableFile, temporary: Path | None = None) -> None:
    """Write a table file in one step, so that a reader or a crash never sees half of it."""
    image = io.BytesIO()
    # This version of the HDF5 format checksums its metadata, and `fletcher32` covers the arrays.
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        versions = " ".join(f"{name}={version}" for name, version in contents.versions.items())
        _write_text(file, format="ppccsim", names="\n".join(contents))
        _write_text(file, config=contents.config, seed=contents.seed, versions=versions)
        for name, grid in contents.items():
            _write_grid(file.create_group(name, track_order=True), grid)
    write_bytes(path, image.getvalue(), temporary)


def _versions() -> dict[str, str]:
    names = "ppccsim", "numpy", "numba", "scipy", "h5py"
    return {name: import_module(name).__version__ for name in names}


def _write_grid(group: Any, grid: Grid) -> None:
    _write_text(group, kind=grid.kind, axes=" ".join(grid.axes), seed=grid.seed, **grid.settings)
    if isinstance(grid, Table):
        signature = grid.signature and grid.signature.to_text()
        _write_text(group, precision=grid.precision, signature=signature)
        _write_text(group, unconverged=grid.unconverged or None)
        _write_text(group, small_sizes=grid.small_sizes and grid.small_sizes.name)
    for axis in grid.dimensions:
        stored = np.char.encode(axis.values) if axis.values.dtype.kind == "U" else axis.values
        dataset = group.create_dataset(axis.name, data=stored, fletcher32=True)
        dataset.make_scale(axis.name)
        signs = "both" if axis.folded else None
        _write_text(dataset, interpolation=axis.scale, long_name=axis.own_name, signs=signs)
    for name, values in {**grid.arrays, "replicates": grid.replicates}.items():
        axes = ["n"] if name == "replicates" else list(grid.axes)
        stored = values.astype(np.float32) if values.dtype.kind == "f" else values
        dataset = group.create_dataset(name, data=stored, chunks=values.shape, **_FILTERS)
        for dimension, axis_name in zip(dataset.dims, axes, strict=True):
            dimension.attach_scale(group[axis_name])


def _read_grid(file: Any, name: str) -> Grid:
    group, is_version_1 = file[name], file.attrs["format_version"] == 1
    settings = {key: _read_text(value) for key, value in group.attrs.items()}
    kind, names = settings.pop("kind"), settings.pop("axes").split()
    seed = int(_read_text(file.attrs["seed"]) if is_version_1 else settings.pop("seed"))
    axes = tuple(_read_axis(axis, group[axis]) for axis in names)
    arrays = {key: _read(group[key]) for key in group if key not in (*names, "replicates")}
    replicates = _read(group["replicates"])
    if any(array.shape != tuple(len(axis.values) for axis in axes) for array in arrays.values()):
        raise ValueError(f"the arrays of {name} do not match its axes")
    if kind not in ("table", "calibration"):
        return Study(name, kind, settings, arrays, replicates, seed, axes)
    precision = float(settings.pop("precision")) if "precision" in settings else None
    signature = Signature.parse(settings.pop("signature")) if "signature" in settings else None
    small_name = settings.pop("small_sizes", None)
    small: Any = None if small_name is None else _read_grid(file, small_name)
    details = precision, signature, small, int(settings.pop("unconverged", 0))
    table = Table(name, kind, settings, arrays, replicates, seed, axes, *details)
    if not {table.statistic.distance_array, "standard_error"} <= arrays.keys():
        raise ValueError(f"{name} is not a whole table")
    return replace(table, dimensions=_axes_of_version_1(table)) if is_version_1 else table


def _read_axis(name: str, dataset: Any) -> Axis:
    attributes = dataset.attrs
    if "interpolation" not in attributes:
        return Axis(name, _read(dataset))
    scale = Scale.parse(_read_text(attributes["interpolation"]))
    own_name = _read_text(attributes["long_name"]) if "long_name" in attributes else None
    return Axis(name, _read(dataset), scale, own_name, folded="signs" in attributes)


def _axes_of_version_1(table: Table) -> tuple[Axis, ...]:
    """Return the axes with their scales and names, which format version 1 did not store."""
    shapes, family = Axis("shape", table.shape), table.identity.built_in
    if family and family.shape and family.shape.search:
        folded = table.identity.is_mirrored and bool(table.shape[0] >= 0)
        shapes = Axis("shape", table.shape, family.shape.search.scale, family.shape.name, folded)
    elif len(table.shape) > 1:  # a SciPy family, which opening a file must not import
        shapes = Axis("shape", table.shape, most_even_scale(equal_steps(table.shape)))
    return shapes, Axis.of_sizes(table.n), Axis.of_levels(table.alpha)


def _read(dataset: Any) -> Any:
    values = dataset[...]
    return read_only(np.char.decode(values) if values.dtype.kind == "S" else values)


def _write_text(node: Any, **attributes: object) -> None:
    """Store attributes as fixed-length strings, as HDF5's checksums skip variable-length ones."""
    for key, value in attributes.items():
        if value is not None:
            encoded = str(value).encode()
            node.attrs[key] = np.array(encoded, h5py.string_dtype("utf-8", max(len(encoded), 1)))


def _read_text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
