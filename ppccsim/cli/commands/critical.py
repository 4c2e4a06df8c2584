"""The command `ppccsim critical`."""

from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from ppccsim._support.checks import InputError, as_levels
from ppccsim.cli import options
from ppccsim.cli.output import print_json, print_text_tables
from ppccsim.output.text_table import Format, TextTable


def critical(
    n: Annotated[list[int], Option("-n", help="Give the sample size. Repeat it for more.")],
    distribution: Annotated[
        str | None,
        Argument(
            metavar="DISTRIBUTION",
            help=f"{options.DISTRIBUTION_HELP} With --table, name one of the file's tables, or "
            "leave this out if there is only one.",
        ),
    ] = None,
    alpha: Annotated[
        list[float] | None,
        Option(help="Give the significance level. Repeat it for more. [default: 0.05]"),
    ] = None,
    statistic: Annotated[str, Option(help=options.STATISTIC_HELP)] = "ppcc",
    shape: Annotated[
        list[float] | None, Option(help="Give the known shape, if any. Repeat it for more.")
    ] = None,
    loc: options.LocOption = None,
    scale: options.ScaleOption = None,
    estimator: Annotated[
        str | None, Option(help="Give fit if --shape was fitted to the sample, for ad, cvm or ks.")
    ] = None,
    positions: options.PositionsOption = None,
    censored: Annotated[
        int | None, Option(metavar="COUNT", help="Say how many of the n values are censored.")
    ] = None,
    side: options.SideOption = None,
    table: options.TableOption = None,
    style: options.FormatOption = Format.TEXT,
) -> None:
    """Look up the critical value of r, below which the test rejects, or of another statistic."""
    from ppccsim.inference.lookup import Query, look_up, look_up_by_name, warn_if_approximate

    levels, sizes = as_levels(alpha or [0.05]), np.array(n)[:, None]
    shapes: Any = None  # the results have an axis for shapes only if there are several
    if shape:
        shapes = shape[0] if len(shape) == 1 else np.array(shape)[:, None, None]
    query = Query(statistic, shapes, loc, scale, estimator, positions, censored, side, table)
    if table is not None:
        distribution, found = look_up_by_name(distribution, sizes, query)
    elif distribution is None:
        raise InputError("name a distribution, or give a --table")
    else:
        found = look_up(distribution, sizes, query)
    values = found.null.critical_value(levels)
    warn_if_approximate(found.null, levels)
    if style is Format.JSON:
        arrays = {"shape": shapes, "n": sizes, "alpha": levels}
        arrays |= {"critical_value": values, "source": found.source}
        names = {"distribution": distribution, "statistic_name": found.null.statistic.name}
        print_json(names | {k: np.squeeze(x) for k, x in arrays.items()})
        return
    digits = max(map(found.null.statistic.decimals, (values.min(), values.max())))
    if style is Format.TEXT and values.size == 1:
        print(f"{values.item():.{digits}f}")
        return
    header, cases = ["n"], [[str(size)] for size in n]
    if np.ndim(shapes):
        header, cases = (
            ["shape", "n"],
            [[f"{s:g}", *case] for s in shapes.ravel() for case in cases],
        )
    rows = [
        [*case, *(f"{r:.{digits}f}" for r in row)]
        for case, row in zip(cases, values.reshape(len(cases), -1), strict=True)
    ]
    print_text_tables([TextTable("", [*header, *(f"{level:g}" for level in levels)], rows)], style)
