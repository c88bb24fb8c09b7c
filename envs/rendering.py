"""Showing a round, or the live queues, as text or as an image."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core import Scenario
from ..core.errors import check_choice
from ..core.text import printable
from .rules import Round, Rules

METADATA: dict[str, Any] = {"render_modes": ["ansi", "human", "rgb_array"], "render_fps": 4}

Panels = Mapping[str, tuple[Sequence[float], Sequence[float] | None]]  # values and their limits


def check_render_mode(mode: str | None) -> str | None:
    """`mode`, if it is None or one that the environments support."""
    if mode is not None:
        check_choice("render_mode", mode, METADATA["render_modes"])
    return mode


def render(mode: str | None, rules: Rules, played: Round | None, number: int) -> Any:
    """The last round: returned as text or pixels, or printed for "human"."""
    zeros = np.zeros(rules.hospitals)
    info = rules.info(played, 0) if played else {}
    minutes = np.multiply(info.get("mean_blocking", zeros), rules.scenario.minutes_per_unit)
    panels: Panels = {
        "threshold": (info.get("thresholds", zeros), rules.capacities),
        "% of ambulances": (np.multiply(info.get("split", zeros), 100), (zeros + 100).tolist()),
        "minutes held": (minutes, None),
    }
    return _show(mode, f"Round {number}" if played else "No round yet", rules.scenario, panels)


def render_queues(
    mode: str | None, scenario: Scenario, queues: Sequence[tuple[int, int]], time: float
) -> Any:
    """The same for the (held, inside) of each hospital."""
    held, inside = zip(*queues, strict=True)
    panels: Panels = {
        "patients inside": (inside, scenario.capacities),
        "ambulances held": (held, [each.parking for each in scenario.hospitals]),
    }
    return _show(mode, f"After {time:.2f} {scenario.time_unit}", scenario, panels)


def _show(mode: str | None, title: str, scenario: Scenario, panels: Panels) -> Any:
    names = list(map(printable, scenario.names))
    if mode == "rgb_array":
        return _image(title, names, panels)
    lines = [title]
    for index, name in enumerate(names):
        parts = [f"{label} {values[index]:.4g}" for label, (values, _) in panels.items()]
        lines.append(f"  {name}: {', '.join(parts)}")
    if mode == "human":
        print("\n".join(lines))
    return "\n".join(lines) if mode == "ansi" else None


def _image(title: str, names: Sequence[str], panels: Panels) -> Any:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.2, 1.6 + 0.4 * len(names)), dpi=100, layout="constrained")
    places, plots = np.arange(len(names)), figure.subplots(1, len(panels), sharey=True)
    for plot, (label, (values, limits)) in zip(plots, panels.items(), strict=True):
        if limits is not None:
            plot.barh(places, limits, color="0.88")
        plot.barh(places, np.minimum(values, 1e300), color="#0072B2")
        plot.set_xlabel(label.capitalize())
    plots[0].set_yticks(places, names, parse_math=False)
    plots[0].invert_yaxis()
    figure.suptitle(title)
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3]
