"""The figures that belong to some runs, a sweep or a simulation."""

from typing import NamedTuple

from matplotlib.figure import Figure

from ...core import Game
from ...core.games.wording import PRICE_OF_ANARCHY
from ...core.simulation import Simulation
from ..runs.results import Comparison
from ..sweeps.sweeping import Sweep
from .games import draw_game
from .learning import plot_blocking, plot_gap, plot_strategies
from .observations import plot_simulation
from .repetition import plot_deviation, plot_selection
from .stacking import wide_and_narrow
from .sweeps import plot_sweep
from .tournaments import plot_tournament
from .verdicts import plot_verdicts

CAPTIONS = {
    "tournament": "Each learner against each other: the share of seeds that ended on an "
    "equilibrium, and what hospitals could still gain by changing, over their payoff ranges.",
    "deviation": "The agents are frozen, and the first hospital is made to play its best reply for "
    "one round. A threat shows as a dip in the other's threshold, and then a return.",
    "selection": "How the replicator equation flows, and where it ends from random starts.",
    "verdicts": "The share of seeds with each verdict and, where there is anything to gain, how "
    "much of it the hospitals took.",
    "strategies": "How likely each hospital is to play each threshold, and how ambulances are "
    "split. Means over seeds. A row marked \u2264 or \u2265 adds up the thresholds beyond it.",
    "gap": "The Nash gap is what hospitals could gain by changing, over their payoff ranges. This "
    "is its interquartile mean over seeds, with a 95% band if there are 13 or more.",
    "game": "A best reply is the threshold that pays a hospital most, given what the others play. "
    "Any other loses part of its payoff range, shown on a logarithmic scale. At an equilibrium "
    "nobody loses. Rings mark the likeliest thresholds where runs ended.",
    "blocking": "Interquartile means over seeds; a passing peak may run off the top. The curves "
    "leave out an agent's experiments, so for one that still explores they can end away from the "
    "table, which counts the rounds as played. " + PRICE_OF_ANARCHY,
    "simulation": "Each simulated measure with its 95% interval, and any exact value.",
    "sweep": "The equilibrium, and how long an ambulance is held there.",
}
FILE_NAMES = {name: f"{name}.png" for name in CAPTIONS}


class Picture(NamedTuple):
    """A finished figure. `narrow` is the same one arranged for a phone."""

    name: str
    png: bytes
    caption: str
    narrow: bytes | None = None

    @classmethod
    def of(cls, name: str, figure: Figure, caption: str) -> "Picture":
        """Both images of a figure, which is of no use afterwards."""
        wide, narrow = wide_and_narrow(figure)
        return cls(name, wide, caption, narrow)


def pictures(results: Comparison | Sweep | Simulation) -> list[Picture]:
    """Every figure that suits these results."""
    figures = {}
    if isinstance(results, Simulation):
        figures["simulation"] = plot_simulation(results)
    elif isinstance(results, Comparison):
        seats = [(run.agents["hospital_0"], run.agents.get("hospital_1")) for run in results.runs]
        if len({first for first, second in seats if second not in (first, None)}) > 1:
            figures["tournament"] = plot_tournament(results)
        tests = (test for run in results.runs for test in run.deviations if test.hospital == 0)
        if any(test.tempted for test in tests):  # or else it would change nothing
            figures["deviation"] = plot_deviation(results)
        last, game = results.runs[0].phases[-1], results.game
        if game is None and set(last.theory.models) == {"exact"}:
            game = Game(last.scenario)
        if game is not None:
            figures["game"] = draw_game(game, last.equilibria, results.by_label())
            pure = [tie for tie in last.theory.ties if tie.outcomes[0].thresholds]
            if len(pure) > 1 and len(game.capacities) == 2 and last.theory.logit_choice:
                figures["selection"] = plot_selection(game)
        figures |= {"strategies": plot_strategies(results), "gap": plot_gap(results)}
        figures["blocking"] = plot_blocking(results)
    elif len(results.varied) <= 2 and any(part["error"].null_count for part in results.parts()):
        if not results.varies_only_agents:
            figures["sweep"] = plot_sweep(results)
        judged = (part["verdict"] for part in results.parts() if "verdict" in part.column_names)
        if results.manifest["agents"] and any(each.null_count < len(each) for each in judged):
            figures["verdicts"] = plot_verdicts(results)
    return [Picture.of(name, figure, CAPTIONS[name]) for name, figure in figures.items()]
