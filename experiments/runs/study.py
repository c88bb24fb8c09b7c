"""The numbered runs of a study, and how they are shared among processes."""

import copy
import tempfile
import time
from collections import deque
from collections.abc import Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...agents import Agent, AgentError, save_agent
from ...agents.compiled.learner import Tabular
from ...envs.rules import Options
from ..parallel import each_result, worker_count
from .lineups import Entry, build
from .records import Outline, RunRecord, Setting
from .running import Stage, is_quick, length, play

# Rough speeds, which decide where runs are played but never what comes of them.
_COMPILED_ROUNDS_A_SECOND, _PYTHON_ROUNDS_A_SECOND, _SECONDS_TO_JUDGE = 5e6, 3e4, 0.01
_ALTERNATIVES_A_SECOND = 4e7  # that a compiled learner can weigh
_SECONDS_TO_START_WORKERS = 3.0
_SECONDS_IN_BATCH = 0.5  # long beside the cost of sending it, and little to lose in a kill


class Contender(NamedTuple):
    """A line-up, the length of its runs, whether they are compiled, and a guess at their time."""

    label: str
    entry: Entry
    rounds: int
    quick: bool
    seconds: float

    @classmethod
    def of(
        cls, label: str, entry: Entry, stages: Sequence[Stage], rounds: int | None
    ) -> "Contender":
        """A line-up in some stages, for `rounds` or else as long as it needs."""
        agents = {seat: build(player) for seat, player in entry.players.items()}
        rounds, quick = length(stages, agents, rounds), is_quick(stages, agents)
        a_round = 1 / (_COMPILED_ROUNDS_A_SECOND if quick else _PYTHON_ROUNDS_A_SECOND)
        if any(
            isinstance(each, Tabular) and each.rule.sees_alternatives for each in agents.values()
        ):
            a_round += sum(stages[0].rules.capacities) / _ALTERNATIVES_A_SECOND
        return cls(label, entry, rounds, quick, _SECONDS_TO_JUDGE + rounds * a_round)


class Failure(NamedTuple):
    """A run in which an agent failed."""

    number: int
    message: str


Batch = list[RunRecord | Failure]


@dataclass(frozen=True)
class Study:
    """All that a worker needs. Runs are numbered through the seeds of each line-up in turn."""

    stages: Sequence[Stage]
    contenders: Sequence[Contender]
    seeds: Sequence[int]
    options: Options
    history: bool | int
    save_agents: bool

    def outline(self) -> Outline:
        """What its runs share, and who plays in each."""
        settings = [
            Setting(stage.start, stage.changes, stage.rules.scenario, stage.theory)
            for stage in self.stages
        ]
        runs = [
            {"label": each.label, "agents": each.entry.names, "seed": seed}
            for each in self.contenders
            for seed in self.seeds
        ]
        return Outline(settings, self.options, runs)

    def finish(
        self, numbers: Iterable[int], workers: int | None, scheduler: str | None
    ) -> Generator[Batch, None, None]:
        """Play some of the runs, and give them as they finish."""
        waiting = deque(numbers)
        seconds = sum(self._contender(number).seconds for number in waiting)
        if workers is None and scheduler is None and seconds < _SECONDS_TO_START_WORKERS:
            # If the guess proves wrong, workers take the rest.
            spent, compiled = 0.0, set[str]()
            while waiting and spent < 2 * _SECONDS_TO_START_WORKERS:
                contender, start = self._contender(waiting[0]), time.monotonic()
                yield self._play([waiting.popleft()])
                # A rule's first run may have to compile it, which says nothing of the next.
                if not contender.quick or contender.label in compiled:
                    spent += time.monotonic() - start
                compiled.add(contender.label)
        alone = worker_count(workers, scheduler) == 1
        batches = [[number] for number in waiting] if alone else self._batches(waiting)
        tasks = ((batch,) for batch in batches)
        brief = all(each.quick and each.seconds < _SECONDS_IN_BATCH for each in self.contenders)
        take_part = brief and workers is None
        yield from each_result(self._play, tasks, len(batches), workers, scheduler, take_part)

    def _contender(self, number: int) -> Contender:
        return self.contenders[number // len(self.seeds)]

    def _batches(self, numbers: Iterable[int]) -> list[list[int]]:
        """Compiled runs travel together. Any other may take hours, so it goes alone."""
        batches: list[list[int]] = []
        room = 0.0
        for number in numbers:
            contender = self._contender(number)
            seconds = contender.seconds if contender.quick else _SECONDS_IN_BATCH
            if seconds > room:
                batches.append([])
                room = _SECONDS_IN_BATCH
            batches[-1].append(number)
            room -= seconds
        return batches

    def _play(self, numbers: Sequence[int]) -> Batch:
        return list(map(self._attempt, numbers))

    def _attempt(self, number: int) -> RunRecord | Failure:
        label, entry, rounds, *_ = self._contender(number)
        seed = self.seeds[number % len(self.seeds)]
        try:
            agents = {seat: build(copy.deepcopy(each)) for seat, each in entry.players.items()}
            result = play(
                self.stages, agents, entry.names, rounds, seed, self.options, label, self.history
            )
        except AgentError as error:
            return Failure(number, f"With seed {seed}, {error}")
        record = RunRecord.of(number, result)
        return record._replace(agent_files=_files_of(agents)) if self.save_agents else record


def _files_of(agents: Mapping[str, Agent]) -> dict[str, bytes]:
    """Agents travel as the content of their files, for a worker may not share the study's disk."""
    files = {}
    with tempfile.TemporaryDirectory() as folder:
        for seat, agent in agents.items():
            if type(agent).state is not Agent.state:
                save_agent(agent, path := Path(folder, seat))
                files[seat] = path.read_bytes()
    return files
