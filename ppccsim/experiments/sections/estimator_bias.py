"""The section `[[bias]]`: the bias and RMSE of skew estimators (Vogel & McMartin 1991, Table 1)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np
from pydantic import Field

from ppccsim._support.checks import Floats, InputError, Integers
from ppccsim._support.warnings import warn_unused
from ppccsim.engine.draw_replicates import Draws, Job, check_draws
from ppccsim.engine.execution.cells import Cell
from ppccsim.engine.kernels.case import Case
from ppccsim.engine.random_streams import Stream
from ppccsim.engine.tally import Tally
from ppccsim.experiments.config_values import AxisValues, distinct
from ppccsim.experiments.sections.section import Section, sorted_shapes
from ppccsim.families.built_in import FAMILIES
from ppccsim.families.quantile_tables import tabulate_quantiles
from ppccsim.samples.moments import LARGEST_SKEW
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import SKEW_ESTIMATORS, NullModel
from ppccsim.tables.grid import Axis, Study

_PEARSON3 = FAMILIES["pearson3"]
_SEARCH = NullModel.of(_PEARSON3).search
_STEP = 0.001  # estimates are counted to the nearest step, which adds 1e-7 to their variance
_SKEWS = np.arange(-round(LARGEST_SKEW / _STEP), round(LARGEST_SKEW / _STEP) + 1) * _STEP


@dataclass(frozen=True, eq=False)
class _EstimateCounter:
    """A job that applies every skew estimator to the same samples, and bins their estimates."""

    draws: dict[str, Draws]
    drop: bool

    @property
    def seconds_per_replicate(self) -> float:
        return sum(draws.seconds_per_replicate for draws in self.draws.values())

    def tallies(self, replicates: range) -> list[Tally]:
        counts = np.zeros((len(self.draws), len(_SKEWS)), np.int64)
        batches = [draws.batches(replicates) for draws in self.draws.values()]
        for batch in zip(*batches, strict=True):
            skews = {name: values[1] for name, (values,) in zip(self.draws, batch, strict=True)}
            kept = np.ones(batch[0][0].shape[1], dtype=bool)
            if (unit_shapes := skews.get("ppcc")) is not None:
                skews["ppcc"] = _SEARCH.from_unit_shapes(unit_shapes)
                if self.drop:
                    kept = (unit_shapes > 0) & (unit_shapes < 1)
            for row, values in zip(counts, skews.values(), strict=True):
                steps = np.rint((values[kept] + LARGEST_SKEW) / _STEP).astype(np.intp)
                row += np.bincount(steps, minlength=len(row))
        return [Tally.of(counts.ravel())]


class BiasSection(Section):
    kind = "bias"

    shape: AxisValues
    estimators: list[str] = Field(default=list(SKEW_ESTIMATORS), min_length=1)
    quantiles: str = "exact"
    drop: bool = False
    """Whether to omit samples whose estimate G_r reaches its limit, as Vogel & McMartin do."""

    @cached_property
    def models(self) -> dict[str, NullModel]:
        models = []
        for name in self.estimators:
            quantiles = self.quantiles if name.lower() == "ppcc" else "exact"  # only G_r uses them
            models.append(NullModel.of(_PEARSON3, None, quantiles, name))
        names = distinct([str(model.estimator) for model in models], "estimators")
        return dict(zip(names, models, strict=True))

    @cached_property
    def skews(self) -> list[float]:
        return sorted_shapes(_PEARSON3, self.shape)

    def count_cells(self) -> int:
        return len(self.skews) * len(self.sizes)

    def check(self) -> None:
        quantiles = NullModel.of(_PEARSON3, quantiles=self.quantiles).quantiles
        if quantiles != "exact" and "ppcc" not in self.models:
            warn_unused("quantiles", "only the estimator 'ppcc' depends on them")
        if self.drop and "ppcc" not in self.models:
            raise InputError("drop goes by G_r, so it needs the estimator 'ppcc'")
        model = next(iter(self.models.values()))
        for skew, n in product(self.skews, self.extreme_sizes):
            check_draws(model, Case(tabulate_quantiles(_PEARSON3, skew), skew), Ranks(n))

    def cells(self) -> list[Cell]:
        def prepare(n: int, skew: float, seed: int, _: object) -> Job:
            cases = [Case(tabulate_quantiles(_PEARSON3, skew), skew)]
            draws = {
                name: Draws.of(model, Ranks(n), cases, Stream(seed))
                for name, model in self.models.items()
            }
            return _EstimateCounter(draws, self.drop)

        settings = f"{list(self.models)} {self.quantiles} {self.drop}"
        return [
            Cell(f"bias {settings} {skew!r} {n}", n, replicates, partial(prepare, n, skew))
            for n, replicates in self.sizes.items()
            for skew in self.skews
        ]

    def plan(self, seed: int) -> Study:
        axes = (
            Axis.of_sizes(self.sizes),
            Axis("shape", np.array(self.skews), own_name="skew"),
            Axis("estimator", np.array(list(self.models))),
        )
        settings = {"distribution": _PEARSON3.name, "quantiles": self.quantiles.lower()}
        settings["drop"] = str(self.drop).lower()
        return self.empty_study(seed, settings, axes)

    def collect(self, seed: int, tallies: Iterator[Tally]) -> Study:
        length = len(self.models) * len(_SKEWS)
        rows = [
            _summarise(counts, skew - _SKEWS, replicates)
            for replicates in self.sizes.values()
            for skew in self.skews
            for counts in next(tallies).dense(length).reshape(-1, len(_SKEWS))
        ]
        return self.plan(seed).with_arrays(**{key: [row[key] for row in rows] for key in rows[0]})


def _summarise(counts: Integers, errors: Floats, replicates: int) -> dict[str, float]:
    """Return the bias and RMSE. As in the paper, bias is the true skew minus the mean estimate."""
    kept = counts.sum()
    with np.errstate(all="ignore"):  # every sample may have been dropped
        bias, square, fourth = (np.sum(counts * errors**power) / kept for power in (1, 2, 4))
        return {
            "bias": bias,
            "bias_standard_error": np.sqrt((square - bias**2) / kept),
            "rmse": np.sqrt(square),
            "rmse_standard_error": np.sqrt((fourth - square**2) / kept / square) / 2,
            "dropped": 1 - kept / replicates,
        }
