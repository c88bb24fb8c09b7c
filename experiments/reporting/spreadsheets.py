"""Tables for a spreadsheet."""

from pathlib import Path
from typing import Any

from ...core.atomic import atomic_file

FORMULA_SIGNS = "=", "+", "@", "-"


def write_csv(frame: Any, path: Path) -> None:
    """Write a DataFrame for a spreadsheet, which must not take any of its text for a formula."""

    def inert(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip().startswith(FORMULA_SIGNS)
        return f"'{cell}" if risky else cell

    with atomic_file(path) as file:
        frame.map(inert).rename(columns=inert).to_csv(file, index=False, encoding="utf-8-sig")
