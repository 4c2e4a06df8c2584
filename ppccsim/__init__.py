"""Critical values and tests for the probability-plot correlation coefficient (PPCC).

The names listed here are the public interface. The subpackages are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.4.0"

# Each name loads on first use, so that a look-up does not wait for numba, pandas or matplotlib.
_HOMES = {
    "InputError": "_support.checks",
    "PpccWarning": "_support.checks",
    "define_family": "families.define_family",
    "Family": "families.family",
    "moment_skew": "statistics.skew_estimators",
    "unbiased_skew": "statistics.skew_estimators",
    "lmoment_skew": "statistics.skew_estimators",
    "ppcc_skew": "statistics.skew_estimators",
    "simulate": "engine.simulate",
    "NullDistribution": "engine.simulate",
    "open_tables": "tables.files",
    "save_tables": "tables.files",
    "TableFile": "tables.files",
    "Table": "tables.table",
    "Study": "tables.grid",
    "fit_surface": "tables.closed_form.fit_surface",
    "Surface": "tables.closed_form.surface",
    "compare": "tables.published.comparison",
    "Comparison": "tables.published.comparison",
    "ComparedCell": "tables.published.comparison",
    "critical_value": "inference.lookup",
    "pvalue": "inference.lookup",
    "ppcc_test": "inference.ppcc_test",
    "PpccResult": "inference.result",
    "regional_test": "inference.regional.combined_tests",
    "RegionalResult": "inference.regional.result",
    "make_table": "experiments.make_table",
    "run": "experiments.run",
    "read_records": "records.read_records",
    "Record": "records.record",
    "annual_minima": "hydrology.annual.extremes",
    "annual_maxima": "hydrology.annual.extremes",
    "lowflow": "hydrology.lowflow_and_flood",
    "flood": "hydrology.lowflow_and_flood",
    "Analysis": "hydrology.analysis.result",
    "Fit": "hydrology.analysis.fit",
    "Check": "hydrology.diagnostics.record_checks",
    "frequency_factor": "hydrology.theory",
    "lower_limits": "hydrology.theory",
    "moment_efficiency": "hydrology.theory",
    "probability_plot": "output.probability_plots",
    "shape_plot": "output.probability_plots",
    "table_plot": "output.table_plots",
    "write_report": "hydrology.report.html_report",
    "reproduce": "experiments.reproduce",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from ppccsim._support.checks import InputError as InputError
    from ppccsim._support.checks import PpccWarning as PpccWarning
    from ppccsim.engine.simulate import NullDistribution as NullDistribution
    from ppccsim.engine.simulate import simulate as simulate
    from ppccsim.experiments.make_table import make_table as make_table
    from ppccsim.experiments.reproduce import reproduce as reproduce
    from ppccsim.experiments.run import run as run
    from ppccsim.families.define_family import define_family as define_family
    from ppccsim.families.family import Family as Family
    from ppccsim.hydrology.analysis.fit import Fit as Fit
    from ppccsim.hydrology.analysis.result import Analysis as Analysis
    from ppccsim.hydrology.annual.extremes import annual_maxima as annual_maxima
    from ppccsim.hydrology.annual.extremes import annual_minima as annual_minima
    from ppccsim.hydrology.diagnostics.record_checks import Check as Check
    from ppccsim.hydrology.lowflow_and_flood import flood as flood
    from ppccsim.hydrology.lowflow_and_flood import lowflow as lowflow
    from ppccsim.hydrology.report.html_report import write_report as write_report
    from ppccsim.hydrology.theory import frequency_factor as frequency_factor
    from ppccsim.hydrology.theory import lower_limits as lower_limits
    from ppccsim.hydrology.theory import moment_efficiency as moment_efficiency
    from ppccsim.inference.lookup import critical_value as critical_value
    from ppccsim.inference.lookup import pvalue as pvalue
    from ppccsim.inference.ppcc_test import ppcc_test as ppcc_test
    from ppccsim.inference.regional.combined_tests import regional_test as regional_test
    from ppccsim.inference.regional.result import RegionalResult as RegionalResult
    from ppccsim.inference.result import PpccResult as PpccResult
    from ppccsim.output.probability_plots import probability_plot as probability_plot
    from ppccsim.output.probability_plots import shape_plot as shape_plot
    from ppccsim.output.table_plots import table_plot as table_plot
    from ppccsim.records.read_records import read_records as read_records
    from ppccsim.records.record import Record as Record
    from ppccsim.statistics.skew_estimators import lmoment_skew as lmoment_skew
    from ppccsim.statistics.skew_estimators import moment_skew as moment_skew
    from ppccsim.statistics.skew_estimators import ppcc_skew as ppcc_skew
    from ppccsim.statistics.skew_estimators import unbiased_skew as unbiased_skew
    from ppccsim.tables.closed_form.fit_surface import fit_surface as fit_surface
    from ppccsim.tables.closed_form.surface import Surface as Surface
    from ppccsim.tables.files import TableFile as TableFile
    from ppccsim.tables.files import open_tables as open_tables
    from ppccsim.tables.files import save_tables as save_tables
    from ppccsim.tables.grid import Study as Study
    from ppccsim.tables.published.comparison import ComparedCell as ComparedCell
    from ppccsim.tables.published.comparison import Comparison as Comparison
    from ppccsim.tables.published.comparison import compare as compare
    from ppccsim.tables.table import Table as Table


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ppccsim' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"ppccsim.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
