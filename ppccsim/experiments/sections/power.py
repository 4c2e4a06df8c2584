"""The section `[[power]]`: how often tests reject samples from given distributions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from pydantic import Field

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError
from ppccsim._support.warnings import warn_unused
from ppccsim.engine.draw_replicates import Draws, Job, check_draws
from ppccsim.engine.execution.cells import Cell
from ppccsim.engine.kernels.case import Case
from ppccsim.engine.random_streams import POWER_BRANCH, Stream
from ppccsim.engine.tally import Tally
from ppccsim.experiments.config_values import (
    AxisValues,
    FamilyKeys,
    NumberList,
    StatisticKeys,
    distinct,
)
from ppccsim.experiments.sections.section import Section, sorted_shapes
from ppccsim.families.family import Family
from ppccsim.families.quantile_tables import tabulate_quantiles
from ppccsim.inference.methods import BOOTSTRAP, VOGEL_MCMARTIN, TestPlan, choose_test
from ppccsim.inference.null_sources import find_null_distributions
from ppccsim.samples.moments import LARGEST_SKEW
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.identity import SEARCHES
from ppccsim.statistics.null_distributions import warn_of_unconverged
from ppccsim.statistics.null_model import NullModel
from ppccsim.tables.grid import Axis, Study
from ppccsim.tables.interpolation import LEVELS


class TestEntry(StatisticKeys):
    shape: AxisValues | None = None
    method: str | None = None


class AlternativeEntry(FamilyKeys):
    shape: AxisValues | None = None


class _StudiedTest(NamedTuple):
    """A test whose power is studied, and the shape that it assumes (NaN if it estimates one)."""

    test: TestPlan
    shape: float

    @property
    def label(self) -> str:
        model, known = self.test.model, self.test.known
        parts = (
            [self.test.method or "ppcc"] if model.statistic.uses_plot else [model.statistic.name]
        )
        parts += [f"{name} = {getattr(known, name):g}" for name in known.names]
        if model.family.shape and not model.estimator:
            parts.append(f"{model.family.shape.name} = {self.shape:g}")
        if model.positions != model.family.positions:
            parts.append(f"positions {model.positions}")
        return ", ".join(parts)

    def case(self, family: Family, shape: float) -> Case:
        """Return the case in which this test meets samples from a family at a true shape."""
        loc, scale = (np.nan if value is None else float(value) for value in self.test.known)
        origin = float(family.origin_at(np.array(shape)))
        return Case(tabulate_quantiles(family, shape), self.shape, origin + loc, scale)

    def thresholds(self, n: int, alpha: Floats) -> tuple[Floats, Floats]:
        """Return a grid of possible shape estimates, and the test's critical distances at each."""
        test, model = self.test, self.test.model
        estimates = shapes = np.array([self.shape])
        if model.estimator in SEARCHES:
            estimates = np.linspace(0, 1, 1025)
            shapes = model.search.from_unit_shapes(estimates)
        elif model.estimator:
            estimates = shapes = np.linspace(-LARGEST_SKEW, LARGEST_SKEW, 5001)
        null = find_null_distributions(test, np.array(n), shapes[:, None]).null
        return estimates, model.statistic.distance(null.critical_value(alpha))


@dataclass(frozen=True, eq=False)
class _RejectionCounter:
    """A job that counts the simulated samples that a test rejects at each level."""

    draws: Draws
    estimates: Floats
    thresholds: Floats

    @property
    def seconds_per_replicate(self) -> float:
        return self.draws.seconds_per_replicate + 5e-8 * self.thresholds.shape[1]

    def tallies(self, replicates: range) -> list[Tally]:
        counts, failures = np.zeros(self.thresholds.shape[1], np.int64), Tally()
        is_estimated = len(self.estimates) > 1  # then the last row holds the estimates of the shape
        for (values,) in self.draws.batches(replicates):
            estimates = np.nan_to_num(values[-1])  # a sample that has no fit is always rejected
            for level, column in enumerate(self.thresholds.T):
                critical = np.interp(estimates, self.estimates, column) if is_estimated else column
                counts[level] += np.count_nonzero(values[0] > critical)
            failures += self.draws.failures(values)
        return [Tally.of(counts) + failures]


def _standard(family: Family) -> Family:
    """Return an alternative without any stated loc and scale, and warn that they are unused."""
    if family.stated and not family.stated.is_in_quantiles:
        reason = "an alternative is drawn at loc 0 and scale 1; give the test's own loc and scale"
        warn_unused(family.stated.text, reason)
    return replace(family, stated=None)


class PowerSection(Section, FamilyKeys):
    kind = "power"

    alpha: NumberList = Field(default=[0.05])
    tests: list[TestEntry] = Field(default=[TestEntry()], min_length=1)
    alternatives: list[AlternativeEntry] = Field(min_length=1)

    @cached_property
    def levels(self) -> Floats:
        return np.sort(checks.as_levels(distinct(self.alpha, "alpha")))

    @cached_property
    def studied_tests(self) -> list[_StudiedTest]:
        studied_tests = []
        for entry in self.tests:
            choices = entry.shape is not None, entry.positions, entry.method
            test = choose_test(
                self.family, *choices, statistic=entry.statistic, loc=entry.loc, scale=entry.scale
            )
            shapes = [np.nan] if test.model.estimator else sorted_shapes(self.family, entry.shape)
            studied_tests += [_StudiedTest(test, shape) for shape in shapes]
        return studied_tests

    @cached_property
    def parents(self) -> list[tuple[Family, float]]:
        return [
            (_standard(entry.family), shape)
            for entry in self.alternatives
            for shape in sorted_shapes(entry.family, entry.shape)
        ]

    def count_cells(self) -> int:
        return len(self.studied_tests) * len(self.parents) * len(self.sizes)

    def check(self) -> None:
        distinct([studied.label for studied in self.studied_tests], "tests")
        distinct([family.label(shape) for family, shape in self.parents], "alternatives")
        estimators = [test.model.estimator for test, _ in self.studied_tests]
        if self.shape_range and not set(SEARCHES).intersection(estimators):
            warn_unused("shape_range", "no test of this study searches for a shape")
        if any(entry.shape_range for entry in self.alternatives):
            warn_unused("an alternative's shape_range", "its samples are drawn at the shapes given")
        if self.levels[0] < LEVELS[0] or self.levels[-1] > LEVELS[-1]:
            raise InputError(f"alpha must be from {LEVELS[0]:g} to {LEVELS[-1]:g}")
        for studied in self.studied_tests:
            test = studied.test
            if test.method == VOGEL_MCMARTIN and self.levels.tolist() != [0.05]:
                raise InputError(f"the {VOGEL_MCMARTIN} test has only alpha = 0.05")
            if test.method == BOOTSTRAP:
                raise InputError("a study has no bootstrap test: it would simulate for each sample")
            for family, shape in self.parents:
                if family.log != self.family.log:
                    raise InputError(
                        f"only one of {self.family.name} and {family.name} is a distribution of "
                        "ln x; name both on one scale, as lognormal3 or weibull3 with a shape, "
                        "or as normal"
                    )
                case = studied.case(family, shape)
                for n in self.extreme_sizes:
                    check_draws(test.model, case, Ranks(n))

    def plan(self, seed: int) -> Study:
        axes = (
            Axis("test", np.array([studied.label for studied in self.studied_tests])),
            Axis("alternative", np.array([family.label(shape) for family, shape in self.parents])),
            Axis.of_sizes(self.sizes),
            Axis.of_levels(self.levels),
        )
        return self.empty_study(seed, {"distribution": self.family.name}, axes)

    def cells(self) -> list[Cell]:
        return [cell for studied in self.studied_tests for cell in self._cells_of(studied)]

    def _cells_of(self, studied: _StudiedTest) -> Iterator[Cell]:
        model, assumed = studied.test.model, studied.shape
        thresholds = {n: studied.thresholds(n, self.levels) for n in self.sizes}

        def prepare(family: Family, shape: float, n: int, seed: int, _: object) -> Job:
            case = studied.case(family, shape)
            draws = Draws.of(model, Ranks(n), [case], Stream(seed, (POWER_BRANCH,)))
            return _RejectionCounter(draws, *thresholds[n])

        shapes = np.array(model.search.ends if model.estimator else [assumed])
        key = f"power {studied.label} {model.key(shapes)} {self.levels.tolist()}"
        for family, shape in self.parents:
            parent = NullModel.of(family).key(np.array([shape]))
            for n, replicates in self.sizes.items():
                yield Cell(f"{key} {parent} {n}", n, replicates, partial(prepare, family, shape, n))

    def collect(self, seed: int, tallies: Iterator[Tally]) -> Study:
        plan = self.plan(seed)
        own = [next(tallies) for _ in range(self.count_cells())]
        counts = [tally.dense(len(self.levels)) for tally in own]
        if unconverged := sum(tally.unconverged for tally in own):
            samples = len(own) // len(self.sizes) * sum(self.sizes.values())
            warn_of_unconverged(self.name, unconverged, samples)
            plan = replace(plan, settings=plan.settings | {"unconverged": str(unconverged)})
        replicates = plan.replicates[:, None]
        power = np.reshape(counts, (-1, len(self.sizes), len(self.levels))) / replicates
        error = np.sqrt(power * (1 - power) / replicates)
        return plan.with_arrays(power=power, standard_error=error)
