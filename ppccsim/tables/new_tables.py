"""How a new table gets its axes and settings before a simulation, and its values after it."""

from dataclasses import replace

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim._support.scales import LINEAR, LOGARITHMIC, equal_steps, most_even_scale
from ppccsim.families.built_in import is_built_in
from ppccsim.families.shape_ranges import shape_path
from ppccsim.statistics.null_model import NullModel
from ppccsim.tables.grid import Axis
from ppccsim.tables.interpolation import levels_for
from ppccsim.tables.table import KeptModel, Table


def plan_table(
    name: str,
    kind: str,
    model: NullModel,
    shapes: Floats,
    sizes: dict[int, int],
    seed: int,
    shares: Floats | None = None,
) -> Table:
    """Return a table that has no values yet. `sizes` maps each n to its number of replicates."""
    identity = model.identity(shapes)
    is_pooled = kind == "calibration" and model.statistic.uses_fit  # all shapes serve each value
    levels = levels_for(min(sizes.values()) * (len(shapes) if is_pooled else 1))
    axes = [_shape_axis(model, shapes, kind)]
    if shares is not None:
        scale = most_even_scale(equal_steps(shares)) if len(shares) > 1 else LINEAR
        axes.append(Axis("censored_share", shares, scale))
    return Table(
        name=name,
        kind=kind,
        settings=identity.settings(),
        arrays={},
        replicates=np.array(list(sizes.values())),
        seed=seed,
        dimensions=(*axes, Axis.of_sizes(sizes), Axis.of_levels(levels)),
        signature=identity.signature,
        made_by=KeptModel(model) if kind == "calibration" else None,
    )


def fill_table(plan: Table, distances: Floats, standard_error: Floats, unconverged: int) -> Table:
    arrays = {plan.statistic.distance_array: distances, "standard_error": standard_error}
    return replace(plan, unconverged=unconverged).with_arrays(**arrays)


def _shape_axis(model: NullModel, shapes: Floats, kind: str) -> Axis:
    family, ends = model.family, (float(shapes[0]), float(shapes[-1]))
    if family.shape is None:
        return Axis("shape", shapes)
    search = family.shape.search
    if search and (is_built_in(family) or kind == "calibration"):
        scale = search.scale
    elif model.known and ends[0] > 0:
        scale = LOGARITHMIC
    elif len(shapes) > 1:
        scale = most_even_scale(shape_path(family, ends), equal_steps(shapes))
    else:
        scale = LINEAR
    return Axis("shape", shapes, scale, family.shape.name, model.mirrored and ends[0] >= 0)
