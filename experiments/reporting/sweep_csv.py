"""A sweep's whole table for a spreadsheet, written part by part so that memory stays flat."""

import codecs
import re
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ...core.atomic import atomic_file
from ..sweeps.sweeping import Sweep
from .spreadsheets import FORMULA_SIGNS


def write_points(sweep: Sweep, path: Path) -> None:
    """Write every finished point. Text that a spreadsheet would take for a formula gets a '."""
    # A sweep that was begun in format 1 has more columns in its later parts.
    schemas = dict.fromkeys(part.schema for part in sweep.parts())
    nothing = pa.unify_schemas(list(schemas)).empty_table()
    with atomic_file(path) as file:
        file.write(codecs.BOM_UTF8)  # without which Excel misreads every accent
        with csv.CSVWriter(file, nothing.schema) as writer:
            for part in sweep.parts():
                whole = pa.concat_tables([nothing, part], promote_options="default")
                writer.write_table(pa.table(list(map(_inert, whole.columns)), nothing.schema.names))


def _inert(column: Any) -> Any:
    if column.type != pa.string():
        return column
    return pc.replace_substring_regex(
        column, rf"^[\s\pZ]*[{re.escape(''.join(FORMULA_SIGNS))}]", r"'\0"
    )
