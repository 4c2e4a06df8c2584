"""`ppccsim critical`."""

from typing import Annotated

import numpy as np
import typer

from ppccsim import _checks
from ppccsim._text import decimals_for
from ppccsim.cli.options import DISTRIBUTION_HELP, PositionsOption
from ppccsim.cli.output import FormatOption, print_json, print_sheets
from ppccsim.report.sheets import Format, Sheet


def critical(
    distribution: Annotated[str, typer.Argument(metavar="DISTRIBUTION", help=DISTRIBUTION_HELP)],
    n: Annotated[list[int], typer.Option("-n", help="The sample size; repeat it for more.")],
    alpha: Annotated[
        list[float] | None, typer.Option(help="The level; repeat it for more. [default: 0.05]")
    ] = None,
    shape: Annotated[
        float | None, typer.Option(help="The known shape, if the family has one.")
    ] = None,
    positions: PositionsOption = None,
    style: FormatOption = Format.TEXT,
) -> None:
    """Look up the critical value of r, below which the test rejects."""
    from ppccsim.inference.lookup import look_up

    levels = _checks.as_levels(alpha or [0.05])
    laws, source = look_up(distribution, np.array(n)[:, None], shape, positions)
    values = laws.critical_value(levels)
    if style is Format.JSON:
        arrays = {"n": np.array(n), "alpha": levels, "critical_value": values, "source": source}
        squeezed = {key: np.squeeze(array) for key, array in arrays.items()}
        print_json({"distribution": distribution, "shape": shape} | squeezed)
        return
    digits = decimals_for(values.max())
    if style is Format.TEXT and values.size == 1:
        print(f"{values.item():.{digits}f}")
        return
    rows = [
        [str(size), *(f"{r:.{digits}f}" for r in row)] for size, row in zip(n, values, strict=True)
    ]
    print_sheets([Sheet("", ["n", *(f"{level:g}" for level in levels)], rows)], style)
