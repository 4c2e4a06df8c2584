"""The section `[[power]]`: how often tests reject samples from given distributions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from ppccsim import _checks
from ppccsim._checks import Floats, InputError
from ppccsim.distributions import profile
from ppccsim.distributions.custom import find_family, with_parameters
from ppccsim.distributions.families import Family
from ppccsim.distributions.statistic import LARGEST_SKEW, Method
from ppccsim.engine.jobs import Draws, Job
from ppccsim.engine.tally import Tally
from ppccsim.experiments.sections import (
    Cell,
    Numbers,
    Section,
    Strict,
    check_draws,
    distinct,
    sorted_shapes,
    source,
)
from ppccsim.inference.at_site import PAPERS_TEST, choose_test, papers_equation
from ppccsim.inference.lookup import find_laws, is_calibrated
from ppccsim.tables.grid import Grid
from ppccsim.tables.table import LEVELS


class TestEntry(Strict):
    shape: Numbers | None = None
    method: str | None = None
    positions: Any = None


class AlternativeEntry(Strict):
    distribution: str
    parameters: dict[str, float] = Field(default_factory=dict)
    shape: Numbers | None = None


class _Test(NamedTuple):
    name: str | None
    plot: Method
    shape: float

    @property
    def label(self) -> str:
        parts = [self.name or ("calibrated" if self.plot.estimator else "ppcc")]
        if self.plot.family.shape and not self.plot.estimator:
            parts.append(f"{self.plot.family.shape.symbol} = {self.shape:g}")
        if self.plot.positions != self.plot.family.positions:
            parts.append(f"positions {self.plot.positions}")
        return ", ".join(parts)

    def thresholds(self, n: int, alpha: Floats) -> tuple[Floats, Floats]:
        """Values of the kernel's last row, and the critical 1 − r by estimate and level."""
        estimates = shapes = np.array([self.shape])
        if self.plot.estimator == "ppcc":
            estimates = np.linspace(-1, 1, 4001)  # of the L-skewness
            places = profile.lskew_places(profile.grid_rows(self.plot, n), estimates)
            shapes = profile.shapes_at(profile.shape_of(self.plot), places)
        elif self.plot.estimator:
            estimates = shapes = np.linspace(-LARGEST_SKEW, LARGEST_SKEW, 5001)
        if self.name == PAPERS_TEST:
            return estimates, 1 - papers_equation(self.plot).critical_value(n, shapes[:, None])
        return estimates, 1 - find_laws(
            self.plot, np.array(n), shapes[:, None]
        ).laws.critical_value(alpha)


@dataclass(frozen=True, eq=False)
class _Rejections:
    """Counts the replicates that a test rejects at each level."""

    draws: Draws
    estimates: Floats
    thresholds: Floats

    @property
    def seconds_per_replicate(self) -> float:
        return self.draws.seconds_per_replicate + 5e-8 * self.thresholds.shape[1]

    def tally(self, replicates: range) -> Tally:
        counts = np.zeros(self.thresholds.shape[1], np.int64)
        for values in self.draws.batches(replicates):
            for level, column in enumerate(self.thresholds.T):
                critical = (
                    np.interp(values[-1], self.estimates, column) if len(values) > 1 else column
                )
                counts[level] += np.count_nonzero(values[0] > critical)
        return Tally.of(counts)


class PowerSection(Section):
    kind = "power"

    distribution: str
    parameters: dict[str, float] = Field(default_factory=dict)
    alpha: Numbers = Field(default=[0.05])
    tests: list[TestEntry] = Field(default=[TestEntry()], min_length=1)
    alternatives: list[AlternativeEntry] = Field(min_length=1)

    @cached_property
    def family(self) -> Family:
        return find_family(with_parameters(self.distribution, self.parameters))

    @cached_property
    def levels(self) -> Floats:
        return np.sort(_checks.as_levels(distinct(self.alpha, "alpha")))

    @cached_property
    def chosen_tests(self) -> list[_Test]:
        tests = []
        for entry in self.tests:
            name, plot = choose_test(
                self.family, entry.shape is not None, entry.positions, entry.method
            )
            shapes = [np.nan] if plot.estimator else sorted_shapes(self.family, entry.shape)
            tests += [_Test(name, plot, shape) for shape in shapes]
        return tests

    @cached_property
    def parents(self) -> list[tuple[Family, float]]:
        parents = []
        for entry in self.alternatives:
            family = find_family(with_parameters(entry.distribution, entry.parameters))
            parents += [(family, shape) for shape in sorted_shapes(family, entry.shape)]
        return parents

    def count_cells(self) -> int:
        return len(self.chosen_tests) * len(self.parents) * len(self.sizes)

    def check(self) -> None:
        distinct([test.label for test in self.chosen_tests], "tests")
        distinct([family.label(shape) for family, shape in self.parents], "alternatives")
        if self.levels[0] < LEVELS[0] or self.levels[-1] > LEVELS[-1]:
            raise InputError(f"alpha must be from {LEVELS[0]:g} to {LEVELS[-1]:g}")
        for test in self.chosen_tests:
            self._check_test(test)
            for family, shape in self.parents:
                if family.log != self.family.log:
                    raise InputError(
                        f"only one of {self.family.name} and {family.name} is a law of ln x; name "
                        "both on one scale, as lognormal3 or weibull3 with a shape, or as normal"
                    )
                check_draws(test.plot, test.shape, source(family, shape), list(self.sizes))

    def _check_test(self, test: _Test) -> None:
        if test.name == PAPERS_TEST:
            if self.levels.tolist() != [0.05]:
                raise InputError(f"the {PAPERS_TEST} test has only alpha = 0.05")
        elif test.plot.estimator:
            if test.name == "bootstrap":
                raise InputError("a study has no bootstrap test: it would simulate for each sample")
            for n in self.sizes:
                if not is_calibrated(test.plot, n):
                    raise InputError(f"no calibration ships for the test {test.label!r} at n = {n}")

    def cells(self) -> list[Cell]:
        def prepare(test: _Test, family: Family, shape: float, n: int, seed: int) -> Job:
            # The stream differs from the one behind any critical value that is simulated.
            draws = Draws.of(test.plot, n, test.shape, source(family, shape), seed << 64 | 1 << 63)
            return _Rejections(draws, *test.thresholds(n, self.levels))

        return [
            Cell(
                f"power {test.name} {test.plot.settings()} {test.shape!r} {self.levels.tolist()} "
                f"{family.name} {shape!r} {n}",
                n,
                replicates,
                partial(prepare, test, family, shape, n),
            )
            for test in self.chosen_tests
            for family, shape in self.parents
            for n, replicates in self.sizes.items()
        ]

    def collect(self, tallies: Iterator[Tally]) -> Grid:
        axes = {
            "test": np.array([test.label for test in self.chosen_tests]),
            "alternative": np.array([family.label(shape) for family, shape in self.parents]),
            "n": np.array(list(self.sizes)),
            "alpha": self.levels,
        }
        replicates = np.array(list(self.sizes.values()))
        counts = [next(tallies).dense(len(self.levels)) for _ in range(self.count_cells())]
        power = np.reshape(counts, [len(axis) for axis in axes.values()]) / replicates[:, None]
        arrays = {
            "power": power,
            "standard_error": np.sqrt(power * (1 - power) / replicates[:, None]),
        }
        return Grid(
            self.name, self.kind, {"distribution": self.family.name}, axes, arrays, replicates
        )
