# The public names. `__init__.py` reads this file, as type checkers do.
from ._support.checks import InputError as InputError, PpccWarning as PpccWarning
from .engine.simulate import NullDistribution as NullDistribution, simulate as simulate
from .experiments.make_table import make_table as make_table
from .experiments.reproduce import reproduce as reproduce
from .experiments.run import run as run
from .families.define_family import define_family as define_family
from .families.family import Family as Family
from .hydrology.analysis.fit import Fit as Fit
from .hydrology.analysis.verdict_and_result import Analysis as Analysis
from .hydrology.annual.daily_to_annual import (
    annual_maxima as annual_maxima,
    annual_minima as annual_minima,
)
from .hydrology.diagnostics.record_checks import Check as Check
from .hydrology.frequency_factors_and_limits import (
    frequency_factor as frequency_factor,
    lower_limits as lower_limits,
    moment_efficiency as moment_efficiency,
)
from .hydrology.lowflow_and_flood import flood as flood, lowflow as lowflow
from .hydrology.regional_test import regional_test as regional_test
from .hydrology.report.html_report import write_report as write_report
from .inference.gof_test import gof_test as gof_test
from .inference.lookup import critical_value as critical_value, pvalue as pvalue
from .inference.ppcc_test import ppcc_test as ppcc_test
from .inference.regional.result import RegionalResult as RegionalResult
from .inference.result import GofResult as GofResult, PpccResult as PpccResult
from .output.notebooks import latex_table as latex_table
from .output.probability_plots import probability_plot as probability_plot, shape_plot as shape_plot
from .output.table_plots import study_plot as study_plot, table_plot as table_plot
from .records.read_records import read_records as read_records
from .records.record import Record as Record
from .statistics.skew_estimators import (
    lmoment_skew as lmoment_skew,
    moment_skew as moment_skew,
    ppcc_skew as ppcc_skew,
    unbiased_skew as unbiased_skew,
)
from .statistics.user_statistic import (
    UserStatistic as UserStatistic,
    define_statistic as define_statistic,
)
from .tables.closed_form.fit_surface import fit_surface as fit_surface
from .tables.closed_form.surface import Surface as Surface
from .tables.files import (
    TableFile as TableFile,
    open_tables as open_tables,
    save_tables as save_tables,
)
from .tables.grid import Study as Study
from .tables.published.comparison import (
    ComparedCell as ComparedCell,
    Comparison as Comparison,
    compare as compare,
)
from .tables.table import Table as Table

__version__: str
