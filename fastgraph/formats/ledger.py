"""The account of rows read, kept and dropped."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from fastgraph.formats.csv_out import write_csv
from fastgraph.formats.table import Table, mask_card_numbers
from fastgraph.kernels import Bools

#: Columns that identify a rider. They are read to pair taps, and never shown.
PRIVATE_COLUMNS = ("token_id", "rider_id")


class _Drop(NamedTuple):
    reason: str
    rows: Table

    def described(self) -> Iterator[tuple[int, str]]:
        """Each row's number, and its values."""
        for row in self.rows.frame.drop(PRIVATE_COLUMNS, strict=False).iter_rows(named=True):
            number = row.pop("row")
            values = " ".join(f"{name}={value}" for name, value in row.items() if value)
            yield number, mask_card_numbers(values)


class Ledger:
    def __init__(self) -> None:
        self._read: dict[str, int] = {}
        self._drops: list[_Drop] = []

    def count(self, table: Table) -> None:
        self._read[table.name] = self._read.get(table.name, 0) + len(table)

    def drop(self, table: Table, keep: Bools, bad: Bools, reason: str) -> None:
        """Clear the `bad` rows in the mask `keep`. A row is counted under its first reason."""
        newly = bad & keep
        if newly.any():
            self._drops.append(_Drop(reason, table.take(newly)))
            keep &= ~newly

    def drop_from_side_table(self, table: Table, bad: Bools, reason: str) -> None:
        """As `drop`, for a table that is only listed if it loses rows."""
        if bad.any():
            self.count(table)
            self.drop(table, bad.copy(), bad, reason)

    def dropped(self) -> dict[str, int]:
        """Rows by reason."""
        totals: dict[str, int] = {}
        for reason, rows in self._drops:
            totals[reason] = totals.get(reason, 0) + len(rows)
        return totals

    def files(self) -> list[dict[str, Any]]:
        """For each file, its rows read and kept, and an example of each kind dropped."""
        accounts = []
        for name, read in self._read.items():
            dropped = []
            for drop in self._drops:
                if drop.rows.name == name:
                    row, values = next(drop.described())
                    example = f"row {row}: {values[:120]}"
                    dropped.append(
                        {"reason": drop.reason, "rows": len(drop.rows), "example": example}
                    )
            kept = read - sum(len(rows) for _, rows in self._drops if rows.name == name)
            accounts.append({"file": name, "read": read, "kept": kept, "dropped": dropped})
        return accounts

    def write_rejects(self, path: Path) -> None:
        rows = (
            (drop.rows.name, number, drop.reason, values)
            for drop in self._drops
            for number, values in drop.described()
        )
        write_csv(path, ("file", "row", "reason", "values"), rows)
