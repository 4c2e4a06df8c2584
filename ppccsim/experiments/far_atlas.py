"""Simulates the far tails that ship with the atlas. `make atlas` runs this module."""

import sys
from itertools import product
from pathlib import Path

import joblib
import numpy as np

from ppccsim.inference.on_demand.far_simulation import far_table, simulate_far_tail
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel
from ppccsim.tables.files import TableFile, open_tables, write_tables
from ppccsim.tables.table import Table

_SEED = 2029
_SIZES_WITH_A_SHAPE = [10, 11, 13, 15, 18, 22, 27, 36, 50, 70, 100, 220, 600, 2000, 10_000]
_SIZES = [10, 12, 15, 20, 25, 30, 40, 50, 70, 100, 150, 250, 500, 1000, 3000, 10_000]
_EFFORT_WITH_A_SHAPE, _EFFORT = 0.5, 3


def _far_tails(near: Table) -> Table:
    model = NullModel.of(near.distribution)
    sizes, effort = (
        (_SIZES_WITH_A_SHAPE, _EFFORT_WITH_A_SHAPE) if near.shape_name else (_SIZES, _EFFORT)
    )
    results = joblib.Parallel(-1)(
        joblib.delayed(simulate_far_tail)(model, Ranks(n), shape, _SEED, effort)
        for shape, n in product(near.shape.tolist(), sizes)
    )
    distances, chains = zip(*results, strict=True)
    counts = dict(zip(sizes, chains, strict=False))
    return far_table(near.name, model, near.shape, counts, np.array(distances), _SEED)


if __name__ == "__main__":
    tables = {name: own for name, own in open_tables().items() if not name.endswith("-small")}
    write_tables(Path(sys.argv[1]), TableFile({k: _far_tails(own) for k, own in tables.items()}))
