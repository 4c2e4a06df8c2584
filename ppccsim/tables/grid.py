"""Arrays over named axes: what one group of a table file holds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, InputError, Integers
from ppccsim._support.scales import LINEAR, LOGARITHMIC, LOGIT, Scale

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    """As a keyword, and in files: `n`, `shape` or `alpha`, say."""
    values: NDArray[Any]
    """In increasing order, unless they are words."""
    scale: Scale = LINEAR
    """The coordinate in which splines and closed forms follow it."""
    own_name: str | None = None
    """What this family calls it, such as `df`."""
    folded: bool = False
    """It holds no negative values, and stands for both signs."""

    @classmethod
    def of_sizes(cls, sizes: Any) -> "Axis":
        return cls("n", np.array(list(sizes)), LOGARITHMIC)

    @classmethod
    def of_levels(cls, levels: Floats) -> "Axis":
        return cls("alpha", levels, LOGIT)

    @property
    def is_blank(self) -> bool:
        """A family without a shape has the single shape NaN."""
        return self.values.dtype.kind == "f" and bool(np.isnan(self.values[0]))

    @property
    def label(self) -> str:
        """Its own name, which must not pass for the sample size or the level."""
        if self.own_name in ("n", "alpha"):
            return f"{self.name}_{self.own_name}"
        return self.own_name or self.name

    def as_stored(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.abs(values) if self.folded else values


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    name: str
    kind: str
    """The config section that makes it, such as `table`."""
    settings: dict[str, str]
    arrays: dict[str, Floats]
    """Each spans all the axes, in their order."""
    replicates: Integers
    """For each n."""
    seed: int
    dimensions: tuple[Axis, ...]

    @property
    def axes(self) -> dict[str, NDArray[Any]]:
        return {axis.name: axis.values for axis in self.dimensions}

    def to_frame(self) -> "pd.DataFrame":
        """A pandas DataFrame with a row for each cell, and a column for each axis and array."""
        import pandas as pd

        coordinates, arrays = self._labelled()
        index = pd.MultiIndex.from_product(list(coordinates.values()), names=list(coordinates))
        return pd.DataFrame({key: x.ravel() for key, x in arrays.items()}, index).reset_index()

    def to_xarray(self) -> "xr.Dataset":
        """An xarray Dataset with named dimensions. It needs ppccsim's extra `xarray`."""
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
        """Copies of the axes that are not blank, by label, and of the arrays over them."""
        coordinates = {
            axis.label: axis.values.copy() for axis in self.dimensions if not axis.is_blank
        }
        layout = [len(values) for values in coordinates.values()]
        return coordinates, {
            key: x.reshape(layout).copy() for key, x in self.exported_arrays().items()
        }

    def __repr__(self) -> str:
        axes = [axis for axis in self.dimensions if not axis.is_blank]
        sizes = " × ".join(f"{len(axis.values)} {axis.label}" for axis in axes)
        return f"<{self.kind} {self.name!r}: {self.settings['distribution']}, {sizes}>"


class Study(Grid):
    """The results of a study of power, or of the skew estimators' bias.

    Attributes
    ----------
    name, kind : str
    settings : dict
    axes, arrays : dict of ndarray
        Each array spans all the axes, in their order.
    replicates : ndarray
        For each n.
    seed : int

    Examples
    --------
    >>> power = {"name": "p", "distribution": "normal", "n": 20}
    >>> power["alternatives"] = [{"distribution": "exponential"}]
    >>> study = ppccsim.run({"power": [power]})["p"]
    >>> study.to_frame().power.round(1).tolist()
    [0.8]
    """
