"""Whether learners who have settled under today's rules follow a design."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core import Solution
from ...core.progress import counting
from ...envs.rules import Rules
from ..runs.comparing import compare
from ..runs.lineups import Lineup, build, by_seat
from ..runs.results import Result
from ..runs.running import rounds_needed
from .fine import fine_changes
from .goal import Goal
from .penalty_rules import penalty_changes
from .search import Changes, Problem, Setting

LEARNERS = ("replicator", "fictitious-play")
SEEDS = 3
_STRENGTHS = (1, 1.1, 1.25, 1.5, 2, 3)
_SPLIT_SLACK = 1.05  # on time held, as a learned split is only close to the exact one
_LEAD = 0.25  # of the added strength, by which penalties put the equilibrium ahead of the rest
_ROUNDING = 1e-9  # of the total: a smaller penalty is what subtracting payoffs left behind


class Learners(NamedTuple):
    """Who tries a design: each line-up plays every seed."""

    lineups: Sequence[Lineup]
    seeds: int
    workers: int | None


class Trial(NamedTuple):
    """A multiple of the smallest setting, and the share of learning runs that met the goal."""

    strength: float
    share_met: float


class Trials(NamedTuple):
    """The trials made, and the changes under which every run met the goal, if any.

    `cannot_judge` says that no run met it, but none had found today's equilibrium either.
    """

    made: tuple[Trial, ...] = ()
    confirmed: Changes | None = None
    cannot_judge: bool = False


def try_on_learners(
    problem: Problem, setting: Setting, solution: Solution, learners: Learners
) -> Trials:
    """Strengthen `setting`, whose game is `solution`, until every run meets the goal."""
    if not learners.lineups:
        return Trials()
    made = []
    for strength in _STRENGTHS:
        changes = setting.changes
        if strength > 1:
            changes = _strengthened(problem, setting, solution, strength)
            if problem.spoiler(changes) is not None:
                continue
        runs = _runs(problem, changes, learners)
        met = [_meets(problem.goal, run) for run in runs]
        made.append(Trial(strength, sum(met) / len(met)))
        if all(met):
            return Trials(tuple(made), changes)
        if not any(met) and not any(run.phases[0].on_equilibrium for run in runs):
            return Trials(tuple(made), cannot_judge=True)
    return Trials(tuple(made))


def _meets(goal: Goal, run: Result) -> bool:
    slack = _SPLIT_SLACK if run.verdict == "equilibrium" else 1
    return bool(goal.allows(run.mean_blocking / slack, run.lost_ambulances))


def _runs(problem: Problem, changes: Changes, learners: Learners) -> tuple[Result, ...]:
    """Runs in which the rules change once the slowest learner has had time to settle."""
    rules = Rules(problem.game)
    lineups = (by_seat(lineup, rules.scenario) for lineup in learners.lineups)
    built = ({seat: build(player) for seat, player in lineup.items()} for lineup in lineups)
    settling = max(rounds_needed(rules, agents) for agents in built)
    with counting("Trying it on learners") as progress:
        return compare(
            problem.game,
            learners.lineups,
            seeds=learners.seeds,
            changes={settling: changes},
            workers=learners.workers,
            progress=progress,
            history=False,
        ).runs


def _strengthened(
    problem: Problem, setting: Setting, solution: Solution, strength: float
) -> Changes:
    """The setting times `strength`. Penalties also fall on near ties with the equilibrium."""
    if "blocking_fine" in setting.changes:  # users copy it, so it is cleared of rounding errors
        return fine_changes(problem, float(f"{strength * setting.size:.12g}"))
    strategies = solution.equilibria[0].strategies
    lead = _LEAD * (strength - 1) * setting.size
    penalties = []
    for hospital, strategy in enumerate(strategies):
        payoffs = solution.game.expected_payoffs(hospital, strategies)
        charged = problem.game.expected_payoffs(hospital, strategies) - payoffs
        too_close = np.where(strategy == 0, payoffs - payoffs.max() + lead, 0)
        stronger = np.maximum(strength * charged, charged + too_close)
        penalties.append(np.where(stronger > _ROUNDING * setting.size, stronger, 0))
    return penalty_changes(problem.game, penalties)
