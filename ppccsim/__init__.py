"""Critical values and tests for the probability-plot correlation coefficient (PPCC).

The names listed here are the public interface. The subpackages are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.4.0"

# Each name loads on first use, so that a look-up does not wait for numba, pandas or matplotlib.
_HOMES = {
    "InputError": "_checks",
    "PpccWarning": "_checks",
    "define_family": "distributions.defining",
    "Family": "distributions.families",
    "moment_skew": "distributions.estimators",
    "unbiased_skew": "distributions.estimators",
    "lmoment_skew": "distributions.estimators",
    "ppcc_skew": "distributions.estimators",
    "simulate": "engine.simulate",
    "NullDistribution": "engine.simulate",
    "open_tables": "tables.files",
    "save_tables": "tables.files",
    "TableFile": "tables.files",
    "Table": "tables.table",
    "Study": "tables.grid",
    "fit_surface": "tables.fitting",
    "Surface": "tables.surface",
    "compare": "tables.comparison",
    "Comparison": "tables.comparison",
    "ComparedCell": "tables.comparison",
    "critical_value": "inference.lookup",
    "pvalue": "inference.lookup",
    "ppcc_test": "inference.at_site",
    "PpccResult": "inference.result",
    "regional_test": "inference.regional",
    "RegionalResult": "inference.regional_result",
    "make_table": "experiments.make_table",
    "run": "experiments.run",
    "read_records": "records.reading",
    "Record": "records.record",
    "annual_minima": "hydrology.annual",
    "annual_maxima": "hydrology.annual",
    "lowflow": "hydrology.frequency",
    "flood": "hydrology.frequency",
    "Analysis": "hydrology.result",
    "Fit": "hydrology.fits",
    "Check": "hydrology.diagnostics",
    "frequency_factor": "hydrology.theory",
    "lower_limits": "hydrology.theory",
    "moment_efficiency": "hydrology.theory",
    "probability_plot": "report.probability",
    "shape_plot": "report.probability",
    "table_plot": "report.figures",
    "write_report": "report.page",
    "reproduce": "report.reproducing",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from ppccsim._checks import InputError as InputError
    from ppccsim._checks import PpccWarning as PpccWarning
    from ppccsim.distributions.defining import define_family as define_family
    from ppccsim.distributions.estimators import lmoment_skew as lmoment_skew
    from ppccsim.distributions.estimators import moment_skew as moment_skew
    from ppccsim.distributions.estimators import ppcc_skew as ppcc_skew
    from ppccsim.distributions.estimators import unbiased_skew as unbiased_skew
    from ppccsim.distributions.families import Family as Family
    from ppccsim.engine.simulate import NullDistribution as NullDistribution
    from ppccsim.engine.simulate import simulate as simulate
    from ppccsim.experiments.make_table import make_table as make_table
    from ppccsim.experiments.run import run as run
    from ppccsim.hydrology.annual import annual_maxima as annual_maxima
    from ppccsim.hydrology.annual import annual_minima as annual_minima
    from ppccsim.hydrology.diagnostics import Check as Check
    from ppccsim.hydrology.fits import Fit as Fit
    from ppccsim.hydrology.frequency import flood as flood
    from ppccsim.hydrology.frequency import lowflow as lowflow
    from ppccsim.hydrology.result import Analysis as Analysis
    from ppccsim.hydrology.theory import frequency_factor as frequency_factor
    from ppccsim.hydrology.theory import lower_limits as lower_limits
    from ppccsim.hydrology.theory import moment_efficiency as moment_efficiency
    from ppccsim.inference.at_site import ppcc_test as ppcc_test
    from ppccsim.inference.lookup import critical_value as critical_value
    from ppccsim.inference.lookup import pvalue as pvalue
    from ppccsim.inference.regional import regional_test as regional_test
    from ppccsim.inference.regional_result import RegionalResult as RegionalResult
    from ppccsim.inference.result import PpccResult as PpccResult
    from ppccsim.records.reading import read_records as read_records
    from ppccsim.records.record import Record as Record
    from ppccsim.report.figures import table_plot as table_plot
    from ppccsim.report.page import write_report as write_report
    from ppccsim.report.probability import probability_plot as probability_plot
    from ppccsim.report.probability import shape_plot as shape_plot
    from ppccsim.report.reproducing import reproduce as reproduce
    from ppccsim.tables.comparison import ComparedCell as ComparedCell
    from ppccsim.tables.comparison import Comparison as Comparison
    from ppccsim.tables.comparison import compare as compare
    from ppccsim.tables.files import TableFile as TableFile
    from ppccsim.tables.files import open_tables as open_tables
    from ppccsim.tables.files import save_tables as save_tables
    from ppccsim.tables.fitting import fit_surface as fit_surface
    from ppccsim.tables.grid import Study as Study
    from ppccsim.tables.surface import Surface as Surface
    from ppccsim.tables.table import Table as Table


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ppccsim' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"ppccsim.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
