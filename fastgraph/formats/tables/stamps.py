"""A row's time together with its date, wherever the table keeps that."""

from fastgraph.formats.tables import times
from fastgraph.formats.tables.dates import BAD_DATE, parse_dates
from fastgraph.formats.tables.ledger import RowFilter
from fastgraph.kernels import Ints


def read_dates(row_filter: RowFilter) -> Ints | None:
    """From `service_date`, or else `date`. None if the table has neither."""
    column = "service_date" if "service_date" in row_filter.table else "date"
    if column not in row_filter.table:
        return None
    dates = parse_dates(row_filter.table, column)
    row_filter.reject(dates == BAD_DATE, column, "is not a date such as 2024-03-14.")
    return dates


def parse_stamps(row_filter: RowFilter, column: str) -> times.Times:
    table, dates = row_filter.table, read_dates(row_filter)
    found = times.parse_times(table, column, dates, service_dates="service_date" in table)
    row_filter.reject(found.seconds == times.BAD_TIME, column, times.UNREADABLE)
    return found
