"""The arguments and options that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ppccsim.families.built_in import FAMILIES
from ppccsim.output.text_table import Format
from ppccsim.samples.plotting_positions import NAMES

DISTRIBUTION_HELP = (
    f"Name the distribution to test: one of {', '.join(FAMILIES)}; one of SciPy's, such as "
    "scipy:gamma or 'scipy:beta(b=2)'; or your own, as python:MODULE:NAME."
)
FORMAT = Option("--format", case_sensitive=False, help="Print the output in this format.")

FileArgument = Annotated[
    Path,
    Argument(metavar="FILE", help="Name a file from `ppccsim run`, or atlas for the shipped one."),
]
TableArgument = Annotated[
    str | None, Argument(metavar="TABLE", help="Name one table of the file. [default: all]")
]
FormatOption = Annotated[Format, FORMAT]
ForceOption = Annotated[
    bool, Option("--force", help="Replace an output of another config, deleting all that it holds.")
]
JobsOption = Annotated[int, Option("--jobs", "-j", help="Use this many cores, or -1 for all.")]
PlotOption = Annotated[
    Path | None, Option(metavar="FILE", help="Also save a plot in this .png, .svg or .pdf file.")
]
_POSITIONS_HELP = (
    f"Choose the plotting positions by name ({', '.join(NAMES)}), by the constant a in "
    "(i - a)/(n + 1 - 2a), or as python:MODULE:NAME. [default: the distribution's own]"
)
PositionsOption = Annotated[str | None, Option(help=_POSITIONS_HELP)]
SideOption = Annotated[
    str | None,
    Option(help="Give left if the censored values lie below their limits, or right if above."),
]
STATISTIC_HELP = (
    "Choose the statistic: ppcc (the correlation r), ad (Anderson-Darling), cvm (Cramer-von "
    "Mises), ks (Kolmogorov-Smirnov), or your own, as python:MODULE:NAME."
)
_KNOWN_HELP = (
    "Give a {} that is known in advance, for ad, cvm or ks. For lognormal, weibull and "
    "logpearson3 it is that of ln x. [default: fit it]"
)
LocOption = Annotated[float | None, Option(help=_KNOWN_HELP.format("location"))]
ScaleOption = Annotated[float | None, Option(help=_KNOWN_HELP.format("scale"))]
_TABLE_HELP = "Take the null distribution from a table or calibration that `ppccsim run` made."
TableOption = Annotated[str | None, Option(metavar="FILE[:NAME]", help=_TABLE_HELP)]


@dataclasses.dataclass(frozen=True)
class Annualising:
    """The options that say how daily flows become an annual series."""

    days: Annotated[
        int | None,
        Option(help="Average the flow over this many days. [default: 7 for minima, 1 for maxima]"),
    ] = None
    year_start: Annotated[
        str | None,
        Option(
            metavar="MM-DD",
            help="Start each year on this day. [default: 04-01 for minima, 10-01 for maxima]",
        ),
    ] = None
    season: Annotated[
        str | None, Option(metavar="MM-DD:MM-DD", help="Use only this part of each year.")
    ] = None
    max_missing: Annotated[
        int, Option(metavar="DAYS", help="Keep a year that lacks at most this many days.")
    ] = 0
    negatives: Annotated[
        str | None,
        Option(
            help="Give zero to take negative flows as zero, or omit to leave out their years. "
            "`test` and `regional` also take keep."
        ),
    ] = None


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that Typer sees each field of a dataclass parameter as an option."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(groups[name]).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def wrapper(**options: Any) -> None:
        for name, group in groups.items():
            fields = {field.name: options.pop(field.name) for field in dataclasses.fields(group)}
            options[name] = group(**fields)
        command(**options)

    # Only among keywords may a required parameter follow an optional one.
    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    wrapper.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
