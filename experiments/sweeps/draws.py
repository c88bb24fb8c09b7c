"""Points drawn from ranges, by a scrambled Sobol sequence."""

import hashlib
import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from ...core import InputError
from ...core.arrays import Floats, Ints
from ...core.errors import check_count
from ...core.scenarios.validation import Record
from ...core.text import printable
from .grids import as_column, type_of
from .range_files import load_ranges, ranges_from_dict, ranges_to_dict
from .ranges import LARGEST, Alternatives, Range, Ranges, check_ranges, keys_of

DRAWS = 1000
_MAX_DRAWS = 100_000  # their summary holds them all in memory
_BELL_END = 1.959963984540054  # standard deviations from the middle to the end of a 95% interval
_BITS = 30  # of each coordinate of the sequence
_WHOLE_FIELDS = {
    name
    for record in Record.__subclasses__()
    for name, field in record.model_fields.items()
    if field.annotation is int
}


class Draws:
    """`count` points for `sweep`, drawn from `ranges` or from the TOML file at that path.

    Each entry of `ranges` is an input, and is drawn independently of the others. The points
    cover the ranges more evenly than random ones would. The same `seed` gives the same points,
    whatever the order of the inputs, and a larger `count` only adds to them.
    """

    def __init__(
        self, ranges: Ranges | str | os.PathLike[str], count: int = DRAWS, seed: int = 0
    ) -> None:
        if isinstance(ranges, str | os.PathLike):
            ranges = load_ranges(ranges)
        self.ranges = check_ranges(ranges)
        self.count = check_count("The number of draws", count, high=_MAX_DRAWS)
        self.seed = check_count("seed", seed, low=0, high=10**18)

    def __repr__(self) -> str:
        return printable(f"<{self.count:,} draws of {', '.join(self.ranges)}, seed {self.seed}>")


class Sample:
    """The points of some `Draws`, which a sweep reads as it does a `Grid`."""

    def __init__(self, draws: Draws) -> None:
        self.draws, self.size = draws, draws.count
        self.keys = [key for name, entry in draws.ranges.items() for key in keys_of(name, entry)]

    @cached_property
    def axes(self) -> dict[str, list[Any]]:
        """Each key's value at every point. Stored draws are read without making these again."""
        axes = {}
        for name, entry in self.draws.ranges.items():
            picks = self._picks[name].tolist()
            if isinstance(entry, Range):
                axes[name] = picks
            else:
                axes |= {key: [entry.rows[row][key] for row in picks] for key in entry.keys}
        return axes

    def point(self, number: int) -> dict[str, Any]:
        """The value of each key at one point."""
        return {key: values[number] for key, values in self.axes.items()}

    def columns(self, numbers: range) -> dict[str, Any]:
        """Each key's values at some points, and each row of alternatives taken, counted from 1."""
        part = slice(numbers.start, numbers.stop)
        columns = {key: as_column(self.axes[key][part], self._types[key]) for key in self.keys}
        for name, entry in self.draws.ranges.items():
            if isinstance(entry, Alternatives):
                columns[column_of(name, entry)] = pa.array(self._picks[name][part] + 1, pa.int64())
        return columns

    def to_dict(self) -> dict[str, Any]:
        """Plain data, which `from_dict` reads.

        The checksum keeps a sweep from resuming with a SciPy that scrambles in another way.
        """
        return {
            "ranges": ranges_to_dict(self.draws.ranges),
            "count": self.size,
            "seed": self.draws.seed,
            "checksum": hashlib.sha256(self._chances.astype("<f8").tobytes()).hexdigest()[:16],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Sample":
        """The sample that `to_dict` described."""
        return cls(Draws(ranges_from_dict(data["ranges"]), data["count"], data["seed"]))

    @cached_property
    def _chances(self) -> Floats:
        """Numbers between 0 and 1, indexed [point, input], with the inputs in order of name."""
        from scipy.stats import qmc

        sequence = qmc.Sobol(len(self.draws.ranges), bits=_BITS, seed=self.draws.seed)
        corners = sequence.random_base2((self.size - 1).bit_length())[: self.size]
        return np.asarray(corners + 0.5 / 2**_BITS)  # never 0, where a bell has no value

    @cached_property
    def _picks(self) -> dict[str, Floats | Ints]:
        """Each input at every point: the value of a range, or the index of a row."""
        picks: dict[str, Floats | Ints] = {}
        for name, chances in zip(sorted(self.draws.ranges), self._chances.T, strict=True):
            entry = self.draws.ranges[name]
            if isinstance(entry, Range):
                picks[name] = _values(name, entry, chances)
            else:
                ends = np.cumsum(entry.weights or np.ones(len(entry.rows)))
                picks[name] = np.searchsorted(ends / ends[-1], chances, side="right")
        return picks

    @cached_property
    def _types(self) -> dict[str, Any]:
        return {key: type_of(values) for key, values in self.axes.items()}


def column_of(name: str, entry: Range | Alternatives) -> str:
    """The column of a sweep's table that says what was drawn for an input."""
    return name if isinstance(entry, Range) else f"row of {name}"


def _values(key: str, span: Range, chances: Floats) -> Floats | Ints:
    """The value below which each share of a range's draws falls."""
    from scipy.special import ndtri

    whole = key.rpartition(".")[2] in _WHOLE_FIELDS
    if span.shape == "bell":
        low, high = np.log([span.low, span.high], dtype=float)
        logs = low + (high - low) * (0.5 + 0.5 * ndtri(chances) / _BELL_END)
        values = np.exp(logs.clip(max=np.log(LARGEST)))
        return np.asarray(values.round().astype(np.int64) if whole else values)
    if not whole:
        return span.low + chances * (span.high - span.low)
    if span.low % 1 or span.high % 1:
        raise InputError(
            f"{key} is a whole number, so its range cannot be {span.low:g} to {span.high:g}."
        )
    return int(span.low) + (chances * (span.high - span.low + 1)).astype(np.int64)
