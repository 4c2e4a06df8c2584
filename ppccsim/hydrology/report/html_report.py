"""Writing a frequency analysis as one self-contained HTML page, from the template page.html."""

import base64
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import jinja2

from ppccsim import __version__
from ppccsim._support.checks import InputError
from ppccsim._support.safe_writing import write_text
from ppccsim.hydrology.analysis.region import Region
from ppccsim.hydrology.analysis.verdict_and_result import Analysis
from ppccsim.hydrology.report import plots, region_summary, site_summary
from ppccsim.output.figures import render
from ppccsim.output.matplotlib_import import Figure
from ppccsim.records.record import column_name, left_out_by_reason


def write_report(
    analyses: Analysis | Iterable[Analysis] | Mapping[str, Analysis], path: str | os.PathLike[str]
) -> None:
    """Write the result of `lowflow` or `flood`, or several sites' results, as an HTML page.

    Parameters
    ----------
    analyses : Analysis, or a list or dict of them
        The results to report. Several must share their kind, return periods and procedures.
    path : str or path
        The file to write, whose name must end in .html. The page needs no other file.

    Examples
    --------
    >>> peaks = [412, 530, 388, 905, 611, 470, 1240, 702, 555, 689, 820, 497]
    >>> ppccsim.write_report(ppccsim.flood(peaks, procedures=["LP3-MM"]), "floods.html")
    >>> from pathlib import Path
    >>> "LP3-MM" in Path("floods.html").read_text("utf-8")
    True
    """
    given = analyses.values() if isinstance(analyses, Mapping) else analyses
    sites = list(given) if isinstance(given, Iterable) else [given]
    if not sites or not all(isinstance(site, Analysis) for site in sites):
        raise InputError("a report takes the results of `lowflow` or `flood`")
    if len({(s.kind, s.design, *s.choices.probabilities, *s.fits) for s in sites}) > 1:
        raise InputError("the sites of one report must share their kind, periods and procedures")
    write_page(Region(sites), Path(path))


def write_page(region: Region, path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a report's name must end in .html, not {path.name!r}")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ppccsim.hydrology.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["image"] = _image
    page = environment.get_template("page.html").render(
        analyses=region.analyses,
        version=__version__,
        summaries=site_summary,
        plots=plots,
        region=region_summary.summarise(region) if len(region.analyses) > 1 else [],
        column_name=column_name,
        left_out_by_reason=left_out_by_reason,
        file_name=lambda source: Path(source).name,
    )
    write_text(path, page)


def _image(figure: Figure) -> str:
    """Return a figure as a data URL. Inside an `img`, an SVG cannot run or alter the page."""
    return "data:image/svg+xml;base64," + base64.b64encode(render(figure, "svg")).decode()
