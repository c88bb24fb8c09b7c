"""Solving or learning at every point of a grid or of some draws, resumably."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, Unpack

import pyarrow as pa

from ...core import Game, InputError, Scenario, load_scenario
from ...core.display import Displayed, Overview
from ...core.errors import check_count
from ...core.games.game import GameLike
from ...core.scenarios.files import from_dict
from ...core.scenarios.validation import FieldError
from ...envs.rules import Options
from ..parallel import Progress, each_result
from ..runs.comparing import seed_list
from ..runs.identity import study_fingerprint
from ..runs.lineups import Lineup, labelled
from ..runs.running import MAX_ROUNDS, check_options
from ..storage.folders import FINGERPRINT, claimed, remove_drafts
from ..storage.manifest import read_manifest, write_manifest
from ..storage.plain import plain
from . import draw_wording, wording
from .agent_options import agent_options, check_agent_options
from .draw_columns import IncentiveLike, check_of
from .draws import Draws, Sample
from .grids import Grid, Span
from .overlaps import check_apart, check_each_counts
from .parts import Parts
from .points import LEARNING_AXES, Job, is_of_scenario, scenario_changes, solve_points
from .uncertainty import Uncertainty, uncertainty_of

_CELLS_IN_CHUNK = 100_000  # about a second of solving


class Sweep(Displayed):
    """The results of a sweep, read from disk only when asked for.

    Attributes:
        scenario: What every point starts from.
        grid: The points, numbered as in the `point` column.
        manifest: What was asked for, as stored.
        repaired: The files that this call found damaged, and computed again.
    """

    def __init__(self, manifest: dict[str, Any], folder: Path | None) -> None:
        self.manifest, self.folder = manifest, folder
        self.scenario = from_dict(manifest["scenario"])
        self.grid: Grid | Sample
        if "draws" in manifest:
            self.grid = Sample.from_dict(manifest["draws"])
        else:
            self.grid = Grid.from_dict(dict(manifest["grid"]))
        self.repaired: list[Path] = []
        self._parts = Parts(self.grid.size, int(manifest["points_in_chunk"]), folder)
        self._final_uncertainty: Uncertainty | None = None

    @property
    def table(self) -> Any:
        """Every finished point, in order, as a DataFrame."""
        parts = list(self.parts())
        if not parts:
            raise InputError(f"No point of the sweep in {self.folder} has finished. Run it again.")
        return pa.concat_tables(parts, promote_options="default").to_pandas()

    @property
    def varied(self) -> list[str]:
        """The keys that were varied: the scenario's, and learners' options."""
        return [key for key in self.grid.keys if key not in LEARNING_AXES]

    @property
    def varies_only_agents(self) -> bool:
        """Whether every point is the same game, because only learners' options were varied."""
        return not any(map(is_of_scenario, self.grid.keys))

    @property
    def has_solved_points(self) -> bool:
        """Whether any point has finished without an error."""
        return any(part["error"].null_count for part in self.parts())

    @property
    def draws(self) -> Draws | None:
        """What the points were drawn from; None for a grid."""
        return self.grid.draws if isinstance(self.grid, Sample) else None

    @property
    def uncertainty(self) -> Uncertainty:
        """What the finished draws show: equilibria, intervals, inputs and the incentive's check."""
        if self.draws is None:
            raise InputError("This sweep is over a grid. Uncertainty takes a sweep over Draws.")
        if self._final_uncertainty is not None:
            return self._final_uncertainty
        finished, check = not self._parts.missing(), self.manifest["incentive"]
        found = uncertainty_of(self.table, self.scenario, self.draws.ranges, check)
        if finished:  # otherwise another process may yet add draws
            self._final_uncertainty = found
        return found

    def parts(self) -> Iterator[Any]:
        """The same rows as small Arrow tables, for sweeps too large to hold at once."""
        return iter(self._parts)

    def _overview(self) -> Overview:
        if self.draws and self.has_solved_points:
            return draw_wording.overview(self, self.draws, self.uncertainty)
        return wording.overview(self)

    def _fill(
        self,
        job: Job,
        per_second: int,
        workers: int | None,
        scheduler: str | None,
        progress: Progress | None,
    ) -> None:
        """Compute the parts that are missing or damaged."""
        grid, parts = self.grid, self._parts
        damaged = parts.damaged()
        wanted = sorted([*parts.missing(), *damaged])
        done = grid.size - sum(len(parts.numbers(part)) for part in wanted)
        tasks = ((job, part, list(map(grid.point, parts.numbers(part)))) for part in wanted)
        if workers is None and scheduler is None and grid.size - done < per_second:
            workers = 1  # starting others would take longer
        if progress:
            progress(done, grid.size)
        with closing(each_result(solve_points, tasks, len(wanted), workers, scheduler)) as finished:
            for part, table in finished:
                numbers = parts.numbers(part)
                given = {"point": pa.array(numbers, pa.int64()), **grid.columns(numbers)}
                for place, (name, column) in enumerate(given.items()):
                    table = table.add_column(place, name, column)
                parts.keep(part, table)
                done += len(table)
                if progress:
                    progress(done, grid.size)
        self.repaired = list(damaged.values())


def sweep(
    scenario: GameLike,
    vary: Mapping[str, Span | Iterable[Any]] | Draws,
    out: str | os.PathLike[str] | None = None,
    *,
    agents: Sequence[Lineup] | Lineup | None = None,
    rounds: int | None = None,
    seeds: int | Iterable[int] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    incentive: IncentiveLike | None = None,
    bound: float | None = None,
    extra_lost: float | None = None,
    **options: Unpack[Options],
) -> Sweep:
    """Solve the game at every combination of the values in `vary`, which maps dotted keys to them.

    With `agents`, each line-up also learns at every point, once for each of `seeds`. A key such
    as "agents.discount" then varies that option of every agent that has it. Work is
    shared among `workers` (every core by default), or on the Dask `scheduler` at that address.
    With `out`, rows go to `out/results` as they finish, and the same call resumes from there.

    If `vary` is some `Draws`, the game is solved at those, and the result has an `uncertainty`.
    An `incentive` is then checked in each: "fine" or "penalties" to design one for the scenario,
    the result of `design_incentive`, or changes by dotted key. `bound` and `extra_lost` set the
    goal as they do there, and by default it is the design's.
    """
    model = scenario.model if isinstance(scenario, Game) else None
    base = scenario.scenario if isinstance(scenario, Game) else load_scenario(scenario)
    grid = _points(base, vary, with_agents=agents is not None)
    check = None
    if incentive is not None and isinstance(grid, Sample):
        game = scenario if isinstance(scenario, Game) else base
        check = check_of(game, incentive, bound, extra_lost)
        check_apart(base, [*grid.keys, *check.changes], "What an incentive sets cannot be drawn.")
    elif (incentive, bound, extra_lost) != (None, None, None):
        raise InputError("An incentive is checked over draws, and a goal needs an incentive.")
    check_options(options)
    lineups = {}
    if agents is not None:
        lineups = labelled(agents, base)
        for label, entry in lineups.items():
            check_agent_options(agent_options(grid.point(0)), label, entry.players.values())
        grid = Grid(
            {**grid.axes, "agents": list(lineups), "seed": seed_list(1 if seeds is None else seeds)}
        )
        rounds = rounds if rounds is None else check_count("rounds", rounds, high=MAX_ROUNDS)
    elif rounds is not None or seeds is not None or options or agent_options(grid.point(0)):
        raise InputError(
            "rounds, seeds, and options of the rules or of agents need agents to learn."
        )
    players = {label: each.players for label, each in lineups.items()}
    job = Job(base, model, players, rounds, options, isinstance(grid, Sample), check)
    per_second = _points_a_second(job)
    asked: dict[str, Any] = {
        "scenario": base.to_dict(),
        "grid": list(grid.to_dict().items()) if isinstance(grid, Grid) else None,
        "agents": {label: each.names for label, each in lineups.items()},
        "rounds": rounds,
        "options": options,
        "model": None if model is None else getattr(model, "__name__", type(model).__name__),
    }
    if isinstance(grid, Sample):
        asked |= {"draws": grid.to_dict(), "incentive": check}
    chunking = {"points_in_chunk": max(min(per_second, grid.size // 16), 1)}
    with ExitStack() as stack:
        if out is None:
            result = Sweep(plain(asked | chunking, True), None)
        else:
            asked[FINGERPRINT] = study_fingerprint(lineups, model)
            result = Sweep(stack.enter_context(_opened(Path(out), asked, chunking)), Path(out))
        result._fill(job, per_second, workers, scheduler, progress)
    return result


def _points(
    scenario: Scenario, vary: Mapping[str, Span | Iterable[Any]] | Draws, with_agents: bool
) -> Grid | Sample:
    if not isinstance(vary, Draws):
        grid = Grid(vary)
        _check_keys(scenario, grid)
        check_each_counts(scenario, list(filter(is_of_scenario, grid.keys)))
        return grid
    if with_agents:
        raise InputError("Draws are solved, and not learned. Leave out the agents, or use a grid.")
    sample = Sample(vary)
    for key in sample.keys:
        if key == "time_unit" or not is_of_scenario(key):
            raise InputError(f"{key} cannot be drawn: it is not an uncertain field of a scenario.")
    _check_keys(scenario, sample)
    check_apart(scenario, sample.keys, "Draw it once.")
    return sample


def _points_a_second(job: Job) -> int:
    scenario = job.scenario
    simulated = any(map(scenario.simulated_parts, range(len(scenario.hospitals))))
    if job.lineups or job.model or scenario.simulation.always or simulated:
        return 1
    return _CELLS_IN_CHUNK // max(math.prod(scenario.capacities), 50)


def _check_keys(scenario: Scenario, grid: Grid | Sample) -> None:
    """A key that is wrong would fail at every point, so it stops the sweep before it starts."""
    if not grid.keys:
        raise InputError("Nothing is varied. Give at least one key and its values.")
    for key, value in scenario_changes(grid.point(0)).items():
        try:
            scenario.changed({key: value})
        except InputError as error:
            if not isinstance(error, FieldError) or "is not a known key" in error.problem:
                raise


@contextmanager
def _opened(
    folder: Path, asked: dict[str, Any], chunking: dict[str, int]
) -> Iterator[dict[str, Any]]:
    """The folder's manifest, while no other study may write there."""
    with claimed(folder, "sweep", asked, "results") as manifest:
        if manifest is None:
            write_manifest(folder, "sweep", asked | chunking)
        remove_drafts(folder / "results")
        yield manifest or read_manifest(folder)
