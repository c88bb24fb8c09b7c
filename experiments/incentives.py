"""Designing an incentive under which every equilibrium meets a goal for blocking."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from ..core import Game, InputError, Outcome, Solution, solve
from ..core.errors import check_choice, check_number
from ..core.game import GameLike, as_game
from .comparing import compare
from .lever_search import Found, fines, smallest_fine, smallest_penalties, tabulate
from .lineups import Lineup, build, by_seat
from .placement import place_servers, worst_blocking
from ..envs.rules import seat_names

_STRENGTHS = (1, 1.1, 1.25, 1.5, 2, 3)


@dataclass(frozen=True, eq=False)
class Incentive:
    """The smallest setting of a lever that meets a goal.

    Attributes:
        bound: The goal: the longest mean blocking time allowed at any equilibrium.
        changes: The scenario's fields to change; empty if the goal is met already, and None if
            no setting was found.
        size: The extra fine, or the total of the extra penalties.
        solution: The game after `changes`, or as it stands if there are none.
        trials: (strength, share of learning runs that met the goal). The smallest setting is all
            but a tie, which learners can miss, so it is multiplied until every run meets it.
        confirmed: The changes under which every run did, if any.
        summary: All of this in a few sentences.
    """

    lever: str
    bound: float
    changes: dict[str, Any] | None
    size: float
    solution: Solution = field(repr=False)
    trials: tuple[tuple[float, float], ...]
    confirmed: dict[str, Any] | None
    summary: str


def design_incentive(
    scenario: GameLike,
    lever: Literal["fine", "penalties"] = "fine",
    bound: float | None = None,
    *,
    learners: Sequence[Lineup] = ("replicator", "fictitious-play"),
    seeds: int = 3,
    workers: int | None = None,
) -> Incentive:
    """Find the smallest `blocking_fine`, or penalties of least total, that meet a goal.

    Every equilibrium must have a mean blocking time of at most `bound`, in the scenario's unit.
    By default that is the least blocking at any thresholds. Then `learners` settle under the old
    rules, the lever is pulled, and they must move to thresholds that meet the goal.
    """
    check_choice("lever", lever, ("fine", "penalties"))
    game = as_game(scenario)
    blocking, held = tabulate(game)
    bound = float(blocking.min()) if bound is None else check_number("bound", bound)
    limit, minutes = bound * (1 + 1e-9), game.scenario.minutes_per_unit

    def rival(changes: dict[str, Any]) -> Outcome | None:
        changed = game.changed(changes)
        changed.replications = {}  # the noise is reported once, for the answer
        return next(
            (each for each in solve(changed).equilibria if each.mean_blocking > limit), None
        )

    found: Found | None = None
    goal, noun = f"{bound * minutes:.4g} minutes", "fine" if lever == "fine" else "set of penalties"
    summary = f"No {noun} was found that brings blocking to {goal} at every equilibrium."
    if blocking.min() > limit:
        summary = (
            f"No {noun} can do it: no thresholds give under {blocking.min() * minutes:.4g} minutes."
        )
    elif rival({}) is None:
        found, summary = Found({}, 0.0, True), f"Every equilibrium is already within {goal}."
    elif lever == "penalties":
        found = smallest_penalties(game, blocking <= limit, rival)
    else:
        steps = list(fines(game, blocking, held))
        found = smallest_fine(game, steps, limit, rival)
        if reached := [(worst, fine) for fine, worst in steps if worst > limit]:
            summary += f" The closest, {min(reached)[1]:g}, gives {min(reached)[0] * minutes:.4g}."
    if found is None:
        return Incentive(lever, bound, None, math.nan, solve(game), (), None, summary)

    solution, trials, confirmed = solve(game.changed(found.changes)), [], None
    if found.changes:
        summary = (
            f"The smallest {noun}{'' if found.proven else ' found (a smaller may exist)'} that "
            f"keeps every equilibrium within {goal} {'is' if lever == 'fine' else 'totals'} "
            f"{found.size:.6g}."
        )
        for strength in _STRENGTHS if learners else ():
            changes = _strengthened(game, found.changes, strength)
            if rival(changes) is None:
                ends = _learned(game, changes, learners, seeds, workers)
                met = [blocking[tuple(at - 1 for at in end)] <= limit for end in ends]
                trials.append((strength, float(sum(met) / len(met))))
                if all(met):
                    confirmed = changes
                    break
        if trials:
            summary += f" At that size, {trials[0][1]:.0%} of learning runs met the goal"
            summary += (
                "."
                if len(trials) == 1
                else f"; at {trials[-1][0]:g} times it, {trials[-1][1]:.0%}."
            )
    if not solution.complete:
        summary += " The list of equilibria may be incomplete."
    return Incentive(
        lever, bound, found.changes, found.size, solution, tuple(trials), confirmed, summary
    )


def compare_levers(scenario: GameLike, bound: float | None = None, **settings: Any) -> pd.DataFrame:
    """Each lever beside adding a server: a row for each, describing its worst equilibrium.

    `bound` and `settings` are those of `design_incentive`. `within_target` is on each row's own
    clock, and is the lowest among the hospitals.
    """
    game = as_game(scenario)
    designs = [design_incentive(game, lever, bound, **settings) for lever in ("fine", "penalties")]
    levers: list[tuple[str, dict[str, Any] | None, str]] = [("no change", {}, "")]
    levers += [(each.lever, each.changes, each.summary) for each in designs]
    if game.model is None:
        clock, lost = {"clock": "arrival"}, {"count_lost": True}
        levers += [("clock on arrival", clock, ""), ("count the lost", lost, "")]
        levers.append(("both of those", clock | lost, ""))
    try:
        levers.append(("one more server", place_servers(game).changes, ""))
    except InputError as error:
        levers.append(("one more server", None, str(error)))
    rows = []
    for name, changes, note in levers:
        row = {"lever": name, "changes": changes, "meets_goal": False, "note": note}
        if changes is not None:
            solution = solve(game.changed(changes))
            worst = max(solution.equilibria, key=lambda each: each.mean_blocking)
            pairs = zip(worst.split, worst.measures, strict=True)
            row |= {
                "equilibria": "; ".join(words for words, _ in solution.describe()),
                "mean_blocking": worst.mean_blocking,
                "lost_ambulances": sum(share * each.lost_ambulances for share, each in pairs),
                "within_target": min(each.within_target for each in worst.measures),
                "meets_goal": worst_blocking(solution) <= designs[0].bound * (1 + 1e-9),
            }
        rows.append(row)
    return pd.DataFrame(rows)


def _strengthened(game: Game, changes: dict[str, Any], strength: float) -> dict[str, Any]:
    """`changes`, with what they add to the scenario multiplied by `strength`."""
    stronger: dict[str, Any] = {}
    for key, value in changes.items():
        if key == "blocking_fine":
            stronger[key] = value + (strength - 1) * (value - game.scenario.blocking_fine)
        else:
            old = dict(game.scenario.hospitals[int(key.split(".")[1])].penalties)
            stronger[key] = {
                at: new + (strength - 1) * (new - old.get(at, 0)) for at, new in value.items()
            }
    return stronger


def _learned(
    game: Game, changes: dict[str, Any], learners: Sequence[Lineup], seeds: int, workers: int | None
) -> list[tuple[int, ...]]:
    seats = seat_names(len(game.capacities))
    players = [player for lineup in learners for player in by_seat(lineup, seats).values()]
    settling = max(build(player).rounds_needed for player in players)
    runs = compare(game, learners, None, seeds, changes={settling: changes}, workers=workers).runs
    return [each.thresholds for each in runs]
