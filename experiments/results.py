"""What runs leave behind."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import Game, Outcome, Scenario, Solution
from ..core.arrays import Floats
from .statistics import interquartile_mean, share

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Theory:
    """What backward induction says of one scenario: the parts of a `Solution` that are stored."""

    equilibria: tuple[Outcome, ...]
    described: tuple[tuple[str, Outcome], ...]
    complete: bool
    notes: tuple[str, ...]
    models: tuple[str, ...]

    @classmethod
    def of(cls, solution: Solution) -> "Theory":
        """Those parts of `solution`."""
        described = tuple(solution.describe())
        return cls(
            solution.equilibria, described, solution.complete, solution.notes, solution.models
        )


@dataclass(frozen=True, eq=False)
class Ending:
    """Where play ended, and how that compares with the equilibria.

    Attributes:
        thresholds: Each hospital's likeliest threshold.
        split: The answer to those thresholds of the distributor that played.
        strategies: Each hospital's probability of every threshold, without exploration. For an
            agent that states none, or with memory, its frequencies over the last tenth of play.
        nash_gap: Of `strategies`, in the game where the distributor replies exactly.
        average_nash_gap: The same for the frequencies over the whole phase.
        distance, average_distance: From those two profiles to the nearest equilibrium: the most
            probability that any hospital would have to move.
        on_equilibrium: Whether `thresholds` are one and play does not cycle, or `strategies`
            are within 0.05 of a mixed one.
        split_error: The largest difference between `split` and the exact reply.
        settled_after: The rounds until strategies stayed within 0.1 of the last. None if they
            still moved in the last quarter, or play cycles.
        regrets: What each seat lost in a mean round. A hospital is compared with its best fixed
            threshold, under the distributor's final answers, as a share of its payoff range.
            The distributor is compared with the exact reply, in its own reward.
        payoffs, blocking, price_of_anarchy: Of each hospital, at `thresholds` and `split`.
        mean_blocking: The time that an admitted ambulance is held, over all hospitals.
    """

    thresholds: tuple[int, ...]
    split: tuple[float, ...]
    strategies: tuple[Floats, ...] = field(repr=False)
    nash_gap: float
    average_nash_gap: float
    distance: float
    average_distance: float
    on_equilibrium: bool
    split_error: float
    settled_after: int | None
    regrets: dict[str, float]
    payoffs: tuple[float, ...]
    blocking: tuple[float, ...]
    price_of_anarchy: tuple[float, ...]
    mean_blocking: float

    @property
    def settled(self) -> bool:
        """Whether play came to rest."""
        return self.settled_after is not None


@dataclass(frozen=True, eq=False)
class Phase(Ending):
    """Rounds `start` + 1 to `end`, played under one scenario after `changes` were made."""

    start: int
    end: int
    changes: dict[str, Any]
    scenario: Scenario = field(repr=False)
    theory: Theory = field(repr=False)

    @property
    def equilibria(self) -> tuple[Outcome, ...]:
        """The equilibria of this phase's scenario."""
        return self.theory.equilibria


@dataclass(frozen=True, eq=False)
class Result(Ending):
    """One run. The fields of `Ending` describe its last phase.

    Attributes:
        agents: The name of the player in each seat.
        options: The options of the rules, such as `memory`.
        history: A DataFrame with a row for each round: `round`, then `threshold_i`, `split_i` and
            the raw `payoff_i` for hospital i, and `reward_distributor`.
        checkpoints: A DataFrame with up to 200 rows a phase: `nash_gap`, `mean_blocking`, and
            `strategy_i`, `split_i`, `blocking_i` and `price_of_anarchy_i`.
    """

    label: str
    agents: dict[str, str]
    seed: int
    options: dict[str, Any]
    phases: tuple[Phase, ...] = field(repr=False)
    history: "DataFrame" = field(repr=False)
    checkpoints: "DataFrame" = field(repr=False)

    @property
    def rounds(self) -> int:
        """How many rounds were played."""
        return self.phases[-1].end

    @property
    def equilibria(self) -> tuple[Outcome, ...]:
        """The equilibria of the last phase."""
        return self.phases[-1].equilibria


@dataclass(frozen=True, eq=False)
class Comparison:
    """Runs of one scenario by several line-ups of agents, over several seeds."""

    runs: tuple[Result, ...]
    game: Game | None = field(default=None, repr=False)  # of the last phase, if still at hand
    versions: dict[str, str] | None = field(default=None, repr=False)  # of packages, if loaded

    def by_label(self) -> dict[str, list[Result]]:
        """The runs of each line-up."""
        groups: dict[str, list[Result]] = {}
        for result in self.runs:
            groups.setdefault(result.label, []).append(result)
        return groups

    def summary(self, phase: int = -1) -> "DataFrame":
        """A row for each line-up, with 95% intervals in the `_low` and `_high` columns.

        `on_equilibrium` and `settled` are shares of seeds, `nash_gap` is the interquartile mean,
        and `payoff_i` and `mean_blocking` are means.
        """
        import pandas as pd

        rows = []
        for label, runs in self.by_label().items():
            ends = [result.phases[phase] for result in runs]
            row: dict[str, Any] = {"label": label, "seeds": len(ends)}
            for name, estimate in (
                ("on_equilibrium", share([end.on_equilibrium for end in ends])),
                ("nash_gap", interquartile_mean([end.nash_gap for end in ends])),
            ):
                row |= dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))
            row["settled"] = np.mean([end.settled for end in ends])
            row["mean_blocking"] = np.mean([end.mean_blocking for end in ends])
            payoffs = np.mean([end.payoffs for end in ends], axis=0)
            rows.append(row | {f"payoff_{index}": each for index, each in enumerate(payoffs)})
        return pd.DataFrame(rows)

    def curves(self, column: str = "nash_gap") -> "DataFrame":
        """A column of the checkpoints over time: `value` is its interquartile mean over seeds,
        with a 95% band from `low` to `high`."""
        import pandas as pd

        frames = []
        for label, runs in self.by_label().items():
            values = np.array([result.checkpoints[column] for result in runs])
            curve = pd.DataFrame(
                map(interquartile_mean, values.T), columns=["value", "low", "high"]
            )
            frames.append(curve.assign(label=label, round=runs[0].checkpoints["round"].to_numpy()))
        return pd.concat(frames, ignore_index=True)[["label", "round", "value", "low", "high"]]
