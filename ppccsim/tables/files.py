"""Table files in HDF5. docs/files.md describes the format."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ppccsim._checks import InputError, suggest
from ppccsim.distributions.families import FAMILIES
from ppccsim.tables.grid import Grid
from ppccsim.tables.table import Table

FORMAT_VERSION = 1
ATLAS = Path(__file__).with_name("atlas.h5")
CALIBRATION = ATLAS.with_name("calibration.h5")

_TABLE_KINDS = ("table", "calibration")


class UnknownTableError(InputError, KeyError):
    __str__ = InputError.__str__


@dataclass(frozen=True, eq=False)
class TableFile(Mapping[str, Any]):
    """The tables and studies of a file, by name, and how they were made."""

    grids: dict[str, Grid]
    seed: int
    config: str = field(repr=False)
    versions: dict[str, str] = field(repr=False)

    def __getitem__(self, name: str) -> Any:
        if name not in self.grids and name in FAMILIES and FAMILIES[name].law in self.grids:
            name = FAMILIES[name].law  # the atlas has one table for families with the same law
        if name not in self.grids:
            raise UnknownTableError(f"the file has no table {name!r}; {suggest(str(name), self)}")
        return self.grids[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.grids)

    def __len__(self) -> int:
        return len(self.grids)


def open_tables(path: str | os.PathLike[str] = ATLAS) -> TableFile:
    """Read a file that `ppccsim run` wrote, or the shipped atlas. The file does not stay open.

    The result maps each name to its table. A table has the axes `shape`, `n` and `alpha`, the
    arrays `one_minus_r` and `standard_error`, and the methods `critical_value` and `pvalue`.
    """
    with _reading(Path(path)) as file:
        names = _text(file.attrs["names"]).split("\n")
        return TableFile(
            grids={name: _read_grid(name, file[name]) for name in names},
            seed=int(_text(file.attrs["seed"])),
            config=_text(file.attrs["config"]),
            versions=dict(pair.split("=") for pair in _text(file.attrs["versions"]).split()),
        )


def open_table(path: Path, name: str) -> Grid | None:
    """One group of a file, if it is there, without reading the others."""
    with _reading(path) as file:
        return _read_grid(name, file[name]) if name in file else None


def write_tables(path: Path, contents: TableFile, temporary: Path) -> None:
    """Replace `path` in one step, so that a reader or a crash meets the old file or the new."""
    image = io.BytesIO()
    # This version of the HDF5 format checksums its metadata, and `fletcher32` covers the arrays.
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        _write_text(
            file,
            format="ppccsim",
            names="\n".join(contents),
            config=contents.config,
            seed=str(contents.seed),
            versions=" ".join(f"{name}={version}" for name, version in contents.versions.items()),
        )
        for grid in contents.values():
            _write_grid(file.create_group(grid.name, track_order=True), grid)
    try:
        with temporary.open("wb") as stream:
            stream.write(image.getbuffer())
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def _reading(path: Path) -> Iterator[Any]:
    if not path.is_file():
        raise InputError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
    try:
        with h5py.File(path, "r", locking=False) as file:  # writers never change a file in place
            if "format" not in file.attrs or _text(file.attrs["format"]) != "ppccsim":
                raise InputError(f"{path} is an HDF5 file, but not one that ppccsim wrote")
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path} has format version {version}; upgrade ppccsim to read it")
            yield file
    except (InputError, PermissionError):
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        problem = "is damaged" if h5py.is_hdf5(path) else "is not an HDF5 file"
        raise InputError(f"{path} {problem}; `ppccsim run` writes table files") from error


def _write_grid(group: Any, grid: Grid) -> None:
    _write_text(group, kind=grid.kind, axes=" ".join(grid.axes), **grid.settings)
    for axis, values in grid.axes.items():
        stored = np.char.encode(values) if values.dtype.kind == "U" else values
        group.create_dataset(axis, data=stored, fletcher32=True).make_scale(axis)
    spans = {name: (values, list(grid.axes)) for name, values in grid.arrays.items()}
    for name, (values, axes) in (spans | {"replicates": (grid.replicates, ["n"])}).items():
        # Seven digits are more than 10¹² replicates can give.
        stored = values.astype(np.float32) if values.dtype.kind == "f" else values
        dataset = group.create_dataset(
            name,
            data=stored,
            chunks=stored.shape,
            compression="gzip",
            shuffle=True,
            fletcher32=True,
        )
        for dimension, axis in zip(dataset.dims, axes, strict=True):
            dimension.attach_scale(group[axis])


def _read_grid(name: str, group: Any) -> Grid:
    def read(key: str) -> Any:
        values = group[key][...]
        if values.dtype.kind == "S":
            values = np.char.decode(values)
        values = values.astype(np.float64) if values.dtype.kind == "f" else values
        values.flags.writeable = False
        return values

    settings = {key: _text(value) for key, value in group.attrs.items()}
    kind, axes = settings.pop("kind"), {axis: read(axis) for axis in settings.pop("axes").split()}
    arrays = {key: read(key) for key in group if key not in (*axes, "replicates")}
    expected = tuple(map(len, axes.values()))
    is_table = kind in _TABLE_KINDS
    missing = is_table and not {"one_minus_r", "standard_error"} <= arrays.keys()
    if missing or any(array.shape != expected for array in arrays.values()):
        raise ValueError(f"the arrays of {name} do not match its axes")
    return (Table if is_table else Grid)(name, kind, settings, axes, arrays, read("replicates"))


def _write_text(node: Any, **attributes: str) -> None:
    """As strings of fixed length: those of variable length escape the checksums."""
    for key, text in attributes.items():
        encoded = text.encode()
        node.attrs[key] = np.array(encoded, h5py.string_dtype("utf-8", max(len(encoded), 1)))


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
