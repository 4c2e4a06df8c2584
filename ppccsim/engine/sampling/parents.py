"""Turns the order statistics of exponential samples into those of any parent distribution."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Integers
from ppccsim.engine.sampling.exponentials import (
    GROUP,
    Exponentials,
    RankSteps,
    grouped_ranks,
    make_rank_steps,
    on_lines,
)
from ppccsim.engine.sampling.rank_polynomials import fit_polynomials
from ppccsim.engine.sampling.rank_windows import RankWindows
from ppccsim.engine.simd.compilation import inlined
from ppccsim.engine.simd.horner import horner
from ppccsim.engine.simd.lanes import Lanes, convert, load, store
from ppccsim.families.quantile_tables import LineSegments
from ppccsim.samples.ranks import Ranks


class Parents(NamedTuple):
    """The distributions to draw samples from. They share random numbers and one precision."""

    coefficients: NDArray[Any]
    """The rows of the polynomials, as `fit_polynomials` lays them out."""
    spans: Integers
    """The first row and the number of rows, by parent and group. With no rows, lines are used."""
    lines: NDArray[Any]
    first_lines: Integers
    shifts: Integers


def make_parents(tables: Sequence[LineSegments], ranks: Ranks, with_polynomials: bool) -> Parents:
    lines = np.concatenate([table.pairs for table in tables])
    groups = grouped_ranks(make_rank_steps(ranks))
    coefficients, spans = np.empty((0, GROUP)), np.zeros((len(tables), len(groups), 2), np.int64)
    if with_polynomials:
        coefficients, spans = fit_polynomials(tables, RankWindows.of(ranks), groups)
    return Parents(
        coefficients=tables[0].precision.without_subnormals(coefficients).astype(lines.dtype),
        spans=spans,
        lines=lines,
        first_lines=np.cumsum([0] + [len(table.pairs) for table in tables[:-1]]),
        shifts=np.array([table.shift for table in tables]),
    )


@inlined
def group_scores(scores: NDArray[np.float32], row: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return load(scores, row), load(scores, row + 1), load(scores, row + 2), load(scores, row + 3)


@inlined
def fill_variates(
    drawn: Exponentials,
    strayed: bool,
    rank_steps: RankSteps,
    parents: Parents,
    parent: int,
    x: NDArray[Any],
) -> None:
    """Fill `x[rank, lane]` with the parent's variates that correspond to the drawn exponentials."""
    lines, shift = parents.lines[parents.first_lines[parent] :], parents.shifts[parent]
    group = 0
    for chunk in range(len(rank_steps.weights)):
        last = rank_steps.edges[chunk + 1]
        for start in range(rank_steps.edges[chunk], last, GROUP):
            first_row, terms = parents.spans[parent, group, 0], parents.spans[parent, group, 1]
            stop = start + GROUP if start + GROUP < last else last  # `min` is slow to compile
            if strayed or terms == 0:
                for rank in range(start, stop):
                    store(x, rank, convert(on_lines(load(drawn.t, rank), lines, shift), x.dtype))
            else:
                four = horner(
                    parents.coefficients, first_row, terms, group_scores(drawn.scores, start)
                )
                for i in range(GROUP):
                    if start + i < stop:
                        store(x, start + i, convert(four[i], x.dtype))
            group += 1
