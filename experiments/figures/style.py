"""What every figure shares: colours that all readers can tell apart, and text that stays text."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.ticker import MaxNLocator

from ...core import InputError
from ...core.atomic import atomic_file
from ...core.text import printable

# Okabe and Ito's palette, without its yellow.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#888888")
_MARKERS = "os^Dv<>p"
EQUILIBRIUM = "#D55E00"
DOTS_PER_INCH = 120
_LEGEND_ROW, _PAD = 0.3, 0.07  # inches that `panels` leaves for a legend, and around a plot


class NotebookFigure(Figure):
    """A figure that a notebook can show. A plain one is shown only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return image(self)


def colour(index: int) -> str:
    """The colour of a series."""
    return _COLOURS[index % len(_COLOURS)]


def marker(index: int) -> str:
    """The marker of a series."""
    return _MARKERS[index % len(_MARKERS)]


def literal(text: object, width: int = 32) -> str:
    """A user's text for a label: wrapped, and with no `$` read as mathematics."""
    lines = textwrap.wrap(printable(str(text)), width, max_lines=3, placeholder="...")
    return "\n".join(lines).replace("$", r"\$")


def brief(text: object, width: int = 24) -> str:
    """The same on one line. Its middle is left out, since similar names differ at their ends."""
    whole = printable(str(text))
    if len(whole) > width:
        tail = whole[-(width * 2 // 5) :].split(" ", 1)[-1]  # whole words, if it has any
        whole = f"{whole[: width - len(tail) - 1].rstrip()}\N{HORIZONTAL ELLIPSIS}{tail}"
    return whole.replace("$", r"\$")


def brief_names(names: Sequence[str], width: int = 24) -> list[str]:
    """The same for several. Those that would look alike keep the words that tell them apart."""
    labels = [brief(name, width) for name in names]
    mended = list(labels)
    for place, label in enumerate(labels):
        alike = [name.split() for name, other in zip(names, labels, strict=True) if other == label]
        first, *rest = names[place].split() or [""]
        if own := [word for word in rest if not all(word in words for words in alike)]:
            mended[place] = brief(f"{first}\N{HORIZONTAL ELLIPSIS}{' '.join(own)}", width)
    if len(set(mended)) == len(mended):
        return mended
    return [f"{brief(name, width - 4)} ({place})" for place, name in enumerate(names)]


def panels(
    rows: int, columns: int, width: float = 3.3, height: float = 2.7, **sharing: Any
) -> tuple[Figure, Any]:
    """A figure, and its plots as [row, column]. Sizes are of one plot, in inches."""
    size = max(columns * width, 6.5), rows * height + 0.6
    figure = NotebookFigure(size, DOTS_PER_INCH, layout=ConstrainedLayoutEngine(h_pad=_PAD))
    FigureCanvasAgg(figure)  # which keeps the sizes of text that it has measured
    plots = figure.subplots(rows, columns, squeeze=False, **sharing)
    for plot in plots.flat:
        plot.spines[["top", "right"]].set_visible(False)
    return figure, plots


def legend(figure: Figure, columns: int = 4, also: Mapping[str, Any] | None = None) -> None:
    """One legend under the figure, of all that has a `gid` in its plots, and `also` of others.

    The figure grows to hold it, so that the plots keep their size.
    """
    entries: dict[str, Any] = {}
    for plot in figure.axes:
        entries |= {str(line.get_gid()): line for line in plot.get_children() if line.get_gid()}
    made = fitted_legend(figure, entries | dict(also or {}), columns, "outside lower center")
    with missing_letters_allowed():
        height = made.get_window_extent().height / figure.dpi
    figure.set_figheight(figure.get_figheight() + max(height - _LEGEND_ROW, 0))


def fitted_legend(figure: Figure, entries: Mapping[str, Any], columns: int, place: Any) -> Legend:
    """A legend in as many columns as the figure has room for, up to `columns`."""
    # Matplotlib would leave out a name that starts with an underscore.
    names = [f" {name}" if name.startswith("_") else name for name in entries]
    even = {-(-len(entries) // rows) for rows in range(1, len(entries) + 1)}
    for count in sorted({1, *(each for each in even if each <= columns)}, reverse=True):
        made = figure.legend(entries.values(), names, loc=place, ncols=count, frameon=False)
        with missing_letters_allowed():
            if count == 1 or made.get_window_extent().width <= 0.98 * figure.bbox.width:
                break
        made.remove()
    return made


@contextmanager
def missing_letters_allowed() -> Iterator[None]:
    """A letter outside the font is drawn as a box, with no warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


def whole_ticks(axis: Any, most: int = 7) -> None:
    """Ticks at whole numbers only."""
    axis.set_major_locator(MaxNLocator(most, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def positions(values: Any, axis: Any) -> Any:
    """Numbers stand where they are; other values are spaced evenly and named."""
    if values.dtype.kind in "if" and np.isfinite(values).all():
        if values.dtype.kind == "i":
            whole_ticks(axis)
        return values.to_numpy(float)
    names = list(dict.fromkeys(values))
    axis.set_ticks(range(len(names)), [literal(name, 12) for name in names])
    return np.array([names.index(value) if value in names else np.nan for value in values], float)


def image(figure: Figure, kind: str = "png") -> bytes:
    """The figure as a file's content."""
    content = io.BytesIO()
    with missing_letters_allowed():
        figure.savefig(content, format=kind, dpi=DOTS_PER_INCH)
    return content.getvalue()


def save(figure: Figure, path: Path, overwrite: bool = False) -> None:
    """Write a file, in the format of its ending."""
    if (kind := path.suffix[1:].lower()) not in ("png", "pdf", "svg"):
        raise InputError(f"{path} must end in .png, .pdf or .svg.")
    with atomic_file(path, overwrite=overwrite) as file:
        file.write(image(figure, kind))
