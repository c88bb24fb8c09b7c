"""Showing a round as text or as an image."""

from typing import Any

import numpy as np

from ..core.errors import check_choice
from .rules import Round, Rules

METADATA: dict[str, Any] = {"render_modes": ["ansi", "human", "rgb_array"], "render_fps": 4}


def check_render_mode(mode: str | None) -> str | None:
    """`mode`, if it is None or one that the environments support."""
    if mode is not None:
        check_choice("render_mode", mode, METADATA["render_modes"])
    return mode


def render(mode: str | None, rules: Rules, played: Round | None, number: int) -> Any:
    """The last round: returned as text or pixels, or printed for "human"."""
    if mode is None:
        return None
    info = rules.info(played, 0) if played else None
    title = f"Round {number}" if info else "No round played yet"
    if mode == "rgb_array":
        return _image(rules, info, title)
    lines = [title]
    for index, name in enumerate(rules.scenario.names if info else ()):
        assert info is not None
        minutes = info["mean_blocking"][index] * rules.scenario.minutes_per_unit
        lines.append(
            f"  {name}: threshold {info['thresholds'][index]} of {rules.capacities[index]}, "
            f"{info['split'][index]:.1%} of ambulances, held {minutes:.1f} min, "
            f"{info['within_target'][index]:.1%} within target"
        )
    if mode == "ansi":
        return "\n".join(lines)
    print("\n".join(lines))
    return None


def _image(rules: Rules, info: dict[str, Any] | None, title: str) -> Any:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.2, 1.6 + 0.4 * rules.hospitals), dpi=100, layout="constrained")
    left, middle, right = figure.subplots(1, 3, sharey=True)
    places = np.arange(rules.hospitals)
    left.barh(places, rules.capacities, color="0.88")
    left.set_yticks(places, rules.scenario.names, parse_math=False)
    left.invert_yaxis()
    left.set_xlabel("Threshold, of capacity")
    middle.set(xlabel="Share of ambulances", xlim=(0, 1))
    right.set_xlabel("Minutes held")
    if info:
        minutes = np.array(info["mean_blocking"]) * rules.scenario.minutes_per_unit
        left.barh(places, info["thresholds"], color="#0072B2")
        middle.barh(places, info["split"], color="#009E73")
        right.barh(places, np.minimum(minutes, 1e300), color="#D55E00")
    figure.suptitle(title)
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3]
