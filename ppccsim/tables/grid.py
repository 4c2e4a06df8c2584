"""Arrays over named axes: what one group of a table file holds."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    name: str
    kind: str
    """The config section that made it, such as `table`."""
    settings: dict[str, str]
    axes: dict[str, NDArray[Any]]
    arrays: dict[str, NDArray[Any]]
    """Each spans all the axes, in their order."""
    replicates: NDArray[Any]
    """For each n."""

    def __repr__(self) -> str:
        sizes = " × ".join(f"{len(values)} {axis}" for axis, values in self.axes.items())
        return f"<{self.kind} {self.name!r}: {self.settings['distribution']}, {sizes}>"
