"""Brings a table to the shape that the rest of the reader expects: one column for each signal.

Two other shapes are converted. A historian's table has a row for each tag and time (`historian_tables`). A wide table
has a column for each turbine and signal (`wide_tables`).
"""

from collections.abc import Collection

from annpc.scada.columns.chooser import find_column
from annpc.scada.columns.headers import PLAIN, match_whole_header
from annpc.scada.formats.table import Table
from annpc.scada.historian_tables import pivot_historian_table
from annpc.scada.options import FileOptions
from annpc.scada.wide_tables import CURVE_SIGNALS, prefix_names_with_turbines, split_by_turbine


def tables_by_turbine(table: Table, named: Collection[FileOptions], day_first: bool | None) -> list[Table]:
    """Return a table for each turbine of a wide table, or else a single table with a column for each signal.

    `named` holds the user's options and a checkpoint's. A table that has the wind speed and power columns which
    either of them names is not reshaped.
    """
    if _has_named_columns(table, named):
        return [table]
    if _has_plain_wind_speed_and_power(table):
        table = prefix_names_with_turbines(table)
    else:
        table = pivot_historian_table(table, day_first) or table
    if _has_named_columns(table, named):
        return [table]
    return split_by_turbine(table)


def _has_named_columns(table: Table, named: Collection[FileOptions]) -> bool:
    """Return whether one set of options names a wind speed or power column, and the table has each that it names."""
    for options in named:
        headers = [header for column, header in options.columns.items() if header and column in CURVE_SIGNALS]
        if headers and all(find_column(table, header) is not None for header in headers):
            return True
    return False


def _has_plain_wind_speed_and_power(table: Table) -> bool:
    """Return whether both have a header with no further words, such as a turbine's name."""
    meanings = map(match_whole_header, table.names)
    plain_signals = {meaning.column for meaning in meanings if meaning and meaning.rank == PLAIN}
    return plain_signals.issuperset(CURVE_SIGNALS)
