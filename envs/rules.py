"""The rules of the repeated game. Every environment, and every run, plays by this one class."""

from functools import cached_property
from typing import Any, Literal, NamedTuple, TypedDict, TypeVar

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete

from ..core import InputError, Measures, Scenario, Solution, solve
from ..core.arrays import Floats, Ints, Records
from ..core.errors import check_choice, check_count, check_number
from ..core.games.game import GameLike, as_game
from ..core.games.split import log_costs, on_grid
from .actions import to_splits
from .agent import Action, Seat
from .rewards import write_rewards
from .tables import BY_CELL, ShareTable, share_table

DISTRIBUTOR = "distributor"
MAX_MEMORY = 100
_MAX_REMEMBERED, _MAX_CELL_TABLES = 20_000, 4
_CELLS_AT_ONCE = 20_000
_SCALING_SHARES = np.linspace(0, 1, 11)

Thresholds = tuple[int, ...]
Split = tuple[float, ...]
Past = tuple[int, ...]  # the thresholds of the remembered rounds, latest first
_Value = TypeVar("_Value")


class Options(TypedDict, total=False):
    """The options of `Rules`, which every environment passes on."""

    memory: int
    episode_length: int
    rewards: Literal["scaled", "raw"]
    blind: bool
    period: float | None


class Round(NamedTuple):
    """One round. Payoffs and rewards have an entry for each hospital, then the distributor's."""

    thresholds: Thresholds
    split: Split
    payoffs: tuple[float, ...]
    rewards: tuple[float, ...]
    noise: int | None


class Memo(dict[Any, _Value]):
    """A cache that empties itself when it is full."""

    def __init__(self, size: int = _MAX_REMEMBERED) -> None:
        self._size = size

    def keep(self, key: Any, value: _Value) -> _Value:
        """Store `value` and return it."""
        if len(self) >= self._size:
            self.clear()
        self[key] = value
        return value


def seat_called(name: str, scenario: Scenario) -> str:
    """The seat of the hospital with that name or position. Any other name stays as it is."""
    seats = seat_names(len(scenario.hospitals))
    if name in seats:
        return name
    if (hospital := scenario.number_of(str(name))) is None and f"hospital_{name}" in seats:
        return f"hospital_{name}"
    return name if hospital is None else seats[hospital]


def seat_names(hospitals: int) -> tuple[str, ...]:
    """The hospitals' seats, then the distributor's."""
    return (*(f"hospital_{index}" for index in range(hospitals)), DISTRIBUTOR)


class Rules:
    """Hospitals choose thresholds at the same time; the distributor then splits the ambulances.

    Observations:
        Thresholds, with 0 for one that is not seen. A hospital sees those of the last `memory`
        rounds, latest first, or a single 0 with no memory. The distributor sees this round's
        (zeros if `blind`), then the same memory.

    Actions:
        A hospital's action i is threshold i + 1. The distributor gives a number in [-1, 1] for
        each hospital, and the nearest split is played, so shares stand for themselves.

    Rewards:
        A hospital earns its payoff at the split actually played. Unless `rewards="raw"`, a
        positive affine map puts that in about [0, 1]. The distributor earns a score in [0, 1]
        that peaks at the split its objective defines: least cost over share-weighted cost for
        "balance", and e / (e + share-weighted cost) for "mean", e being that of the even split.
        With a `period`, each round is measured over one simulated period of that length.

    Episode end:
        Truncated after `episode_length` rounds. It never terminates.
    """

    def __init__(
        self,
        scenario: GameLike,
        *,
        memory: int = 0,
        episode_length: int = 100,
        rewards: Literal["scaled", "raw"] = "scaled",
        blind: bool = False,
        period: float | None = None,
    ) -> None:
        check_choice("rewards", rewards, ("scaled", "raw"))
        self.memory = check_count("memory", memory, 0, MAX_MEMORY)
        self.episode_length = check_count("episode_length", episode_length)
        self.period = None if period is None else check_number("period", period, above=True)
        self.blind = bool(blind)
        self.game = as_game(scenario)
        self.scenario, self.capacities = self.game.scenario, self.game.capacities
        if self.period and self.game.model is not None:
            raise InputError(
                "period needs the simulator, so it cannot be used with your own model."
            )
        self.hospitals = len(self.capacities)
        self.seats = seat_names(self.hospitals)
        self.no_past: Past = (0,) * (self.hospitals * self.memory)

        seen = [capacity + 1 for capacity in self.capacities]
        self.observation_spaces = [MultiDiscrete(seen * self.memory or [1]) for _ in seen]
        self.observation_spaces.append(MultiDiscrete(seen * (self.memory + 1)))
        self.action_spaces: list[Any] = [Discrete(capacity) for capacity in self.capacities]
        self.action_spaces.append(Box(-1, 1, (self.hospitals,), np.float32))

        self._lowest, self._span = np.zeros(self.hospitals + 1), np.ones(self.hospitals + 1)
        if rewards == "scaled":
            for hospital in range(self.hospitals):
                self._lowest[hospital], self._span[hospital] = self._payoff_bounds(hospital)
        self._rounds: Memo[Round] = Memo()
        self._splits: Memo[Split] = Memo()
        self._infos: Memo[dict[str, Any]] = Memo()
        self._cell_tables: Memo[Records] = Memo(_MAX_CELL_TABLES)

    @cached_property
    def solution(self) -> Solution:
        """Backward induction, for seats that nobody fills and for judging play afterwards."""
        return solve(self.game)

    @cached_property
    def share_table(self) -> ShareTable:
        """Payoffs, rewards and costs at every threshold and every thousandth of the ambulances."""
        return share_table(self.game, self._lowest, self._span)

    def cell_table(self, split: Split | None) -> Records:
        """`BY_CELL` records [tuple of thresholds, seat], at one split or else the exact reply."""
        if (table := self._cell_tables.get(split)) is None:
            cells = np.argwhere(np.ones(self.capacities, bool)) + 1
            table = np.zeros((len(cells), len(self.seats)), BY_CELL)
            for start in range(0, len(cells), _CELLS_AT_ONCE):
                some = cells[start : start + _CELLS_AT_ONCE]
                part: Records = table[start : start + _CELLS_AT_ONCE]
                answers = self.game.splits(some) if split is None else [split] * len(some)
                part["share"][:, :-1] = splits = to_splits(answers, self.hospitals)
                part["payoff"], part["reward"], _ = self.score(some, splits)
            self._cell_tables.keep(split, table)
        return table

    def seat(self, index: int, rounds: int | None = None, changing: bool = False) -> Seat:
        """What the agent in a seat is told. Hospitals come first, then the distributor."""
        return Seat(
            self.seats[index],
            index if index < self.hospitals else None,
            self.scenario,
            self.observation_spaces[index],
            self.action_spaces[index],
            self.memory,
            self.blind,
            self.period is not None,
            rounds,
            changing,
        )

    def hospital_view(self, past: Past) -> Ints:
        """A hospital's observation."""
        return np.array(past or (0,), np.int64)

    def distributor_view(self, past: Past, thresholds: Thresholds | None) -> Ints:
        """The distributor's observation; `thresholds` is None until every hospital has moved."""
        seen = (0,) * self.hospitals if self.blind or thresholds is None else thresholds
        return np.array(seen + past, np.int64)

    def distributor_views(self, pasts: Ints, cells: Ints) -> Ints:
        """The same for many rows of thresholds."""
        return np.concatenate([cells * (not self.blind), pasts], axis=1)

    def remember(self, past: Past, thresholds: Thresholds) -> Past:
        """The memory after a round."""
        return (thresholds + past)[: len(past)]

    def split_of(self, action: Action) -> Split:
        """The split that the distributor's action stands for."""
        key = action if type(action) is tuple and set(map(type, action)) == {float} else None
        if (split := self._splits.get(key)) is None:
            split = tuple(to_splits([action], self.hospitals)[0].tolist())
            if key is not None:
                self._splits.keep(key, split)
        return split

    def draw_noise(self, rng: np.random.Generator) -> int | None:
        """The seed of one round's simulated period, or None where rewards are exact."""
        return None if self.period is None else int(rng.integers(2**62))

    def play(self, thresholds: Thresholds, split: Split, noise: int | None = None) -> Round:
        """Score one round."""
        key = thresholds, split, noise
        if (played := self._rounds.get(key)) is None:
            played = self._rounds.keep(key, self.play_all([thresholds], [split], noise)[0])
        return played

    def play_all(
        self, thresholds: list[Thresholds], splits: list[Split], noise: int | None = None
    ) -> list[Round]:
        """Score many rounds at once."""
        payoffs, rewards, _ = self.score(np.array(thresholds), np.array(splits), noise)
        scores = zip(thresholds, splits, payoffs.tolist(), rewards.tolist(), strict=True)
        return [Round(cell, split, tuple(p), tuple(r), noise) for cell, split, p, r in scores]

    def score(
        self, cells: Ints, splits: Floats, noise: int | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Payoffs and rewards [row, seat], and measures [row, hospital, measure]."""
        rows = self._all_rows(cells, splits, noise)
        payoffs = np.empty((len(cells), self.hospitals + 1))
        for hospital in range(self.hospitals):
            payoffs[:, hospital] = self.game.payoffs(
                hospital, cells[:, hospital], rows[:, hospital]
            )
        at_even, rewards = np.empty((len(cells), 0)), np.empty(len(cells))
        if self.scenario.distributor_objective == "mean":
            even = np.full_like(splits, 1 / self.hospitals)
            at_even = log_costs(self.scenario, self._all_rows(cells, even, noise))
        costs = log_costs(self.scenario, rows)
        write_rewards(np.array(splits, float, order="C"), costs, at_even, rewards)
        payoffs[:, -1] = rewards
        return payoffs, (payoffs - self._lowest) / self._span, rows

    def hospital_rewards(
        self, hospital: int, thresholds: Ints, shares: Floats, noise: int | None = None
    ) -> Floats:
        """One hospital's reward for each pair of its threshold and its share."""
        rows = self._rows(hospital, thresholds, shares, noise)
        payoffs = self.game.payoffs(hospital, thresholds, rows)
        return np.asarray((payoffs - self._lowest[hospital]) / self._span[hospital])

    def info(self, played: Round, seat: int) -> dict[str, Any]:
        """A seat's `info`: its raw `payoff`, and tuples with an entry for each hospital."""
        if (shared := self._infos.get(played)) is None:
            cells, splits = np.array([played.thresholds]), np.array([played.split])
            columns = self.info_columns(cells, splits, played.noise)[1]
            shared = {name: tuple(column[0].tolist()) for name, column in columns.items()}
            self._infos.keep(played, shared)
        return {"payoff": played.payoffs[seat], **shared}

    def info_columns(
        self, cells: Ints, splits: Floats, noise: int | None = None
    ) -> tuple[tuple[Floats, Floats], dict[str, Any]]:
        """(payoffs, rewards), and the shared part of `info` as arrays [row, hospital]."""
        payoffs, rewards, rows = self.score(cells, splits, noise)
        columns = {"thresholds": cells, "split": splits, "payoffs": payoffs[:, :-1]}
        unknown = np.asarray(np.isnan(rows).any(axis=(0, 1)))
        for index, name in enumerate(Measures._fields):
            if not unknown[index]:
                columns[name] = rows[:, :, index]
        return (payoffs, rewards), columns

    def _all_rows(self, cells: Ints, splits: Floats, noise: int | None) -> Floats:
        hospitals = range(self.hospitals)
        return np.stack([self._rows(at, cells[:, at], splits[:, at], noise) for at in hospitals], 1)

    def _rows(self, hospital: int, thresholds: Ints, shares: Floats, noise: int | None) -> Floats:
        if noise is None or self.period is None:
            return self.game.rows(hospital, thresholds, shares)
        from ..core.patients.tables import simulate_period

        return simulate_period(self.scenario, hospital, thresholds, shares, self.period, noise)

    def _payoff_bounds(self, hospital: int) -> tuple[float, float]:
        """The lowest payoff and the span, over every threshold and a grid of shares."""
        payoffs = on_grid(
            lambda thresholds, shares: self.game.payoffs(
                hospital, thresholds, self.game.rows(hospital, thresholds, shares)
            ),
            self.capacities[hospital],
            _SCALING_SHARES,
        )
        span = np.ptp(payoffs)
        return payoffs.min(), span if span > 1e-12 * np.abs(payoffs).max() else 1.0
