"""Arrays over named axes, which are the common form of tables and studies."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppccsim._support.checks import Floats, InputError, Integers
from ppccsim._support.notebooks import ShownInNotebooks
from ppccsim._support.scales import LINEAR, LOGARITHMIC, LOGIT, Scale

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    """The axis's name in keywords and files, such as `n`, `shape` or `alpha`."""
    values: NDArray[Any]
    """The values along the axis. Numbers are in increasing order."""
    scale: Scale = LINEAR
    """The transformation that is applied to the values for splines and closed forms."""
    own_name: str | None = None
    """The family's own name for its shape parameter, such as `df`."""
    folded: bool = False
    """Whether each stored value also stands for its negative, which is then not stored."""

    @classmethod
    def of_sizes(cls, sizes: Any) -> "Axis":
        return cls("n", np.array(list(sizes)), LOGARITHMIC)

    @classmethod
    def of_levels(cls, levels: Floats) -> "Axis":
        return cls("alpha", levels, LOGIT)

    @property
    def is_blank(self) -> bool:
        """Return whether this is the shape axis of a family with no shape: a single NaN."""
        return self.values.dtype.kind == "f" and bool(np.isnan(self.values[0]))

    @property
    def label(self) -> str:
        """Return the name to display. A shape called `n` or `alpha` gets the prefix `shape_`."""
        if self.own_name in ("n", "alpha"):
            return f"{self.name}_{self.own_name}"
        return self.own_name or self.name

    def as_stored(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.abs(values) if self.folded else values


@dataclass(frozen=True, eq=False, repr=False)
class Grid(ShownInNotebooks):
    """A table or a study: arrays that each span all the axes, and the settings behind them."""

    name: str
    kind: str
    settings: dict[str, str]
    arrays: dict[str, Floats]
    replicates: Integers
    seed: int
    dimensions: tuple[Axis, ...]

    @property
    def axes(self) -> dict[str, NDArray[Any]]:
        return {axis.name: axis.values for axis in self.dimensions}

    @property
    def nonblank_axes(self) -> list[Axis]:
        return [axis for axis in self.dimensions if not axis.is_blank]

    def with_arrays(self, **arrays: ArrayLike) -> Self:
        # Round as a file does. Seven digits are more than 10¹² replicates can give.
        lengths = [len(axis.values) for axis in self.dimensions]
        rounded = {key: np.asarray(x, np.float32).reshape(lengths) for key, x in arrays.items()}
        return replace(self, arrays={key: read_only(x) for key, x in rounded.items()})

    def to_frame(self) -> "pd.DataFrame":
        """Return a pandas DataFrame with a row per cell, and a column per axis and array."""
        import pandas as pd

        coordinates, arrays = self._labelled()
        index = pd.MultiIndex.from_product(list(coordinates.values()), names=list(coordinates))
        return pd.DataFrame({key: x.ravel() for key, x in arrays.items()}, index).reset_index()

    def to_xarray(self) -> "xr.Dataset":
        """Return an xarray Dataset with named dimensions. This needs ppccsim's extra `xarray`."""
        try:
            import xarray as xr
        except ImportError:
            raise InputError("to_xarray needs xarray: install ppccsim's extra 'xarray'") from None
        coordinates, arrays = self._labelled()
        variables: dict[str, Any] = {key: (list(coordinates), x) for key, x in arrays.items()}
        variables["replicates"] = ("n", self.replicates.copy())
        about = {"name": self.name, "kind": self.kind, "seed": str(self.seed)}
        return xr.Dataset(variables, coordinates, about | self.settings)

    def exported_arrays(self) -> dict[str, Floats]:
        return self.arrays

    def _labelled(self) -> tuple[dict[str, NDArray[Any]], dict[str, Floats]]:
        """Copy the axes and arrays for export, dropping the shape axis if there is no shape."""
        coordinates = {axis.label: axis.values.copy() for axis in self.nonblank_axes}
        lengths = [len(values) for values in coordinates.values()]
        arrays = {key: x.reshape(lengths).copy() for key, x in self.exported_arrays().items()}
        return coordinates, arrays

    def __repr__(self) -> str:
        sizes = " × ".join(f"{len(axis.values)} {axis.label}" for axis in self.nonblank_axes)
        return f"<{self.kind} {self.name!r}: {self.settings['distribution']}, {sizes}>"


class Study(Grid):
    """The results of a study of power, or of the skew estimators' bias.

    Attributes
    ----------
    name : str
        This is the study's name in its config and file.
    kind : {"power", "bias"}
        This is the kind of config section that made it.
    settings : dict
        These are the distribution and the study's other options, as text.
    axes : dict of ndarray
        These are the values along each axis, by name.
    arrays : dict of ndarray
        These are the results, by name. Each array spans all the axes, in their order.
    replicates : ndarray
        This is the number of simulated samples for each n.
    seed : int
        This is the seed of the simulation.

    Examples
    --------
    >>> power = {"name": "p", "distribution": "normal", "n": 20}
    >>> power["alternatives"] = [{"distribution": "exponential"}]
    >>> study = ppccsim.run({"power": [power]})["p"]
    >>> study.to_frame().power.round(1).tolist()
    [0.8]
    """


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    """Return the array as read-only, with any floats widened to double precision."""
    values = values.astype(np.float64) if values.dtype.kind == "f" else values
    values.flags.writeable = False
    return values
