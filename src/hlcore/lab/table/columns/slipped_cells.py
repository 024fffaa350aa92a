"""Catching lines of text whose cells have slipped into the wrong columns."""

from collections import Counter

from hlcore.errors import InputError
from hlcore.lab.table.cell_kinds import is_numeric
from hlcore.lab.table.grid import Row
from hlcore.lab.table.layout.find_table import Table


class WidthCheck:
    """Compares the number of cells on a line with the header's and with the other lines'."""

    def __init__(self, table: Table, wanted: set[int]) -> None:
        self._table, self._wanted = table, wanted
        self._usual = Counter(len(row.cells) for row in table.runs).most_common(1)[0][0]
        self._width = len(table.header.cells) if table.header else self._usual
        self._needed = table.numeric[-1] + 1
        if table.grid.separator == " ":
            # Without separators to count, any column that ever has a number may be the one that is missing.
            self._needed = max(
                (index + 1 for row in table.runs for index in row.filled() if is_numeric(row.cells[index])),
                default=0,
            )

    def fault(self, row: Row) -> str | None:
        """Why a short line cannot be used, if it cannot. Raises for a line with numbers to spare."""
        count = len(row.cells)
        if self._table.grid.separator is None:
            return None
        if count > self._width and self._has_spare_numbers(row):
            mend = "remove the extra cell, or give its column a heading"
            if self._table.grid.separator == ",":
                mend = f"write decimals with a point and thousands without a comma, {mend}"
            raise InputError(
                f"{self._table.grid.place(row.line)} has {count} cells where the table has {self._width} "
                f"columns, so they cannot be matched: {mend}"
            )
        if count < min(self._needed, self._width):
            return f"it has only {count} of the {self._width} cells (write N/A for an empty one)"
        return None

    def _has_spare_numbers(self, row: Row) -> bool:
        # A remark with a separator in it also overflows, but harms nothing to its left.
        start = self._width
        if len(row.cells) > self._usual:
            start = min(start, max(self._table.numeric[-1], *self._wanted) + 1)
        spare = [cell for cell in row.cells[start:] if cell != ""]
        return bool(spare) and is_numeric(spare[0])
