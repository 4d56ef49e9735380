"""Tables as CSV in which no text can pass for a spreadsheet's formula."""

import re
from typing import Any

import pandas as pd

# Where lists are separated by semicolons, a spreadsheet starts a cell after one.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")


def csv_text(table: pd.DataFrame, header: bool = True) -> str:
    """Return a table without its index. A quote mark goes before a would-be formula."""
    safe = table.copy()
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, table.iloc[:, position].map(_defuse))
    safe.columns = [_defuse(name) for name in table.columns]
    return str(safe.to_csv(index=False, header=header, lineterminator="\n"))


def _defuse(value: Any) -> Any:
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value
