"""How one table or study is stored as an HDF5 group. docs/files.md describes the format."""

from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from ppccsim._support.scales import Scale, equal_steps, most_even_scale
from ppccsim.families.fingerprints import Signature
from ppccsim.samples.plotting_positions import is_symmetric
from ppccsim.tables.grid import Axis, Grid, Study, read_only
from ppccsim.tables.table import Table


def write_grid(group: Any, grid: Grid) -> None:
    write_text(group, kind=grid.kind, axes=" ".join(grid.axes), seed=grid.seed, **grid.settings)
    if isinstance(grid, Table):
        signature = grid.signature and grid.signature.to_text()
        write_text(group, precision=grid.precision, signature=signature)
        write_text(group, small_sizes=grid.small_sizes and grid.small_sizes.name)
    for axis in grid.dimensions:
        stored = np.char.encode(axis.values) if axis.values.dtype.kind == "U" else axis.values
        dataset = group.create_dataset(axis.name, data=stored, fletcher32=True)
        dataset.make_scale(axis.name)
        signs = "both" if axis.folded else None
        write_text(dataset, interpolation=axis.scale, long_name=axis.own_name, signs=signs)
    for name, values in {**grid.arrays, "replicates": grid.replicates}.items():
        axes = ["n"] if name == "replicates" else list(grid.axes)
        dataset = group.create_dataset(
            name,
            data=values.astype(np.float32) if values.dtype.kind == "f" else values,
            chunks=values.shape,
            compression="gzip",
            shuffle=True,
            fletcher32=True,
        )
        for dimension, axis_name in zip(dataset.dims, axes, strict=True):
            dimension.attach_scale(group[axis_name])


def read_grid(file: Any, name: str) -> Grid:
    group, is_version_1 = file[name], file.attrs["format_version"] == 1
    settings = {key: read_text(value) for key, value in group.attrs.items()}
    kind, names = settings.pop("kind"), settings.pop("axes").split()
    seed = int(read_text(file.attrs["seed"]) if is_version_1 else settings.pop("seed"))
    axes = tuple(_read_axis(axis, group[axis]) for axis in names)
    arrays = {key: _read(group[key]) for key in group if key not in (*names, "replicates")}
    replicates = _read(group["replicates"])
    if any(array.shape != tuple(len(axis.values) for axis in axes) for array in arrays.values()):
        raise ValueError(f"the arrays of {name} do not match its axes")
    if kind not in ("table", "calibration"):
        return Study(name, kind, settings, arrays, replicates, seed, axes)
    precision = float(settings.pop("precision")) if "precision" in settings else None
    signature = Signature.parse(settings.pop("signature")) if "signature" in settings else None
    small: Any = read_grid(file, settings.pop("small_sizes")) if "small_sizes" in settings else None
    table = Table(name, kind, settings, arrays, replicates, seed, axes, precision, signature, small)
    if not {table.statistic.distance_array, "standard_error"} <= arrays.keys():
        raise ValueError(f"{name} is not a whole table")
    return replace(table, dimensions=_axes_of_version_1(table)) if is_version_1 else table


def _read_axis(name: str, dataset: Any) -> Axis:
    attributes = dataset.attrs
    if "interpolation" not in attributes:
        return Axis(name, _read(dataset))
    scale = Scale.parse(read_text(attributes["interpolation"]))
    own_name = read_text(attributes["long_name"]) if "long_name" in attributes else None
    return Axis(name, _read(dataset), scale, own_name, folded="signs" in attributes)


def _axes_of_version_1(table: Table) -> tuple[Axis, ...]:
    """Return the axes with their scales and names, which format version 1 did not store."""
    shapes, family = Axis("shape", table.shape), table.identity.built_in
    if family and family.shape and family.shape.search:
        mirrored = family.shape.mirrored and is_symmetric(table.settings["positions"])
        folded = mirrored and bool(table.shape[0] >= 0)
        shapes = Axis("shape", table.shape, family.shape.search.scale, family.shape.name, folded)
    elif len(table.shape) > 1:  # a SciPy family, which opening a file must not import
        shapes = Axis("shape", table.shape, most_even_scale(equal_steps(table.shape)))
    return shapes, Axis.of_sizes(table.n), Axis.of_levels(table.alpha)


def _read(dataset: Any) -> Any:
    values = dataset[...]
    return read_only(np.char.decode(values) if values.dtype.kind == "S" else values)


def write_text(node: Any, **attributes: object) -> None:
    """Store HDF5 attributes as fixed-length strings, since checksums miss variable-length ones."""
    for key, value in attributes.items():
        if value is not None:
            encoded = str(value).encode()
            node.attrs[key] = np.array(encoded, h5py.string_dtype("utf-8", max(len(encoded), 1)))


def read_text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
