"""A row's time together with its date, wherever the table keeps that."""

from fastgraph.formats.tables import times
from fastgraph.formats.tables.dates import BAD_DATE, parse_dates
from fastgraph.formats.tables.ledger import Sieve
from fastgraph.kernels import Ints


def read_dates(sieve: Sieve) -> Ints | None:
    """From `service_date`, or else `date`. None if the table has neither."""
    column = "service_date" if "service_date" in sieve.table else "date"
    if column not in sieve.table:
        return None
    dates = parse_dates(sieve.table, column)
    sieve.reject(dates == BAD_DATE, column, "is not a date such as 2024-03-14.")
    return dates


def parse_stamps(sieve: Sieve, column: str) -> times.Times:
    table, dates = sieve.table, read_dates(sieve)
    found = times.parse_times(table, column, dates, service_dates="service_date" in table)
    sieve.reject(found.seconds == times.BAD_TIME, column, times.UNREADABLE)
    return found
