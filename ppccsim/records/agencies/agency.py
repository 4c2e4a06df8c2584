"""What an agency's module provides."""

from collections.abc import Callable
from dataclasses import dataclass

from ppccsim.records.layout.table_body import Body
from ppccsim.records.rows import Rows


@dataclass(frozen=True)
class Agency:
    """A format needs only the steps in which it is special. Each leaves other formats alone."""

    parse: Callable[[str], list[Rows] | None] = lambda text: None
    """The tables of a text whose syntax is not that of delimited rows."""
    divide: Callable[[Rows], list[Rows] | None] = lambda rows: None
    """The tables of delimited rows that hold several."""
    explain: Callable[[Body], Body] = lambda body: body
    """The table with what the agency's headings and codes mean."""
