"""The game from one seat, as Gymnasium environments."""

from collections.abc import Mapping
from typing import Any, Unpack

import gymnasium

from ..core import InputError
from ..core.arrays import Ints
from ..core.errors import check_choice, check_count
from ..core.games.game import GameLike
from .actions import to_threshold
from .agent import Action, Agent
from .coding import Coding, EnvOptions, rules_and_coding
from .opponents import EpisodicMatch
from .rendering import METADATA, check_render_mode, render
from .rules import Round, Rules, seat_called

Step = tuple[Any, float, bool, bool, dict[str, Any]]


class SeatEnv(gymnasium.Env[Any, Action]):
    """What the two single-seat environments share. One step is one round; see `Rules`."""

    metadata = METADATA

    def __init__(
        self,
        rules: Rules,
        coding: Coding,
        seat: int,
        opponents: Mapping[str, Agent] | None,
        render_mode: str | None,
    ) -> None:
        if coding.observations == "masked":
            raise InputError(
                'observations="masked" is for PettingZoo. Here, use "box" and action_masks().'
            )
        self.rules, self.coding, self.seat = rules, coding, seat
        self.render_mode = check_render_mode(render_mode)
        self.observation_space = coding.observation_spaces[seat]
        self.action_space = coding.action_spaces[seat]
        self.match = EpisodicMatch(rules, opponents, outside=[seat])
        self._round = 0
        self._last: Round | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode. Opponents keep what they have learned; a seed reseeds them."""
        super().reset(seed=seed)
        self.match.new_episode(seed)
        self._round, self._last = 0, None
        return self.coding.observation(self.seat, self._observe()), self.coding.info(self.seat)

    def step(self, action: Action) -> Step:
        """Play one round."""
        coding, seat = self.coding, self.seat
        if not coding.plain:
            try:
                action = coding.action(seat, action)
            except InputError as error:
                raise self.match.fault(seat, error) from None
        played, info = self._play(action)
        self._last = played
        self._round += 1
        if self.render_mode == "human":
            self.render()
        truncated = self._round >= self.rules.episode_length
        observation = self._observe()
        if not coding.plain:
            observation, info = coding.observation(seat, observation), info | coding.info(seat)
        return observation, played.rewards[seat], False, truncated, info

    def action_masks(self) -> Any:
        """Which actions are this seat's own, and not padding, as sb3-contrib asks for them."""
        return self.coding.mask(self.seat).astype(bool)

    def render(self) -> Any:
        """Show the last round."""
        return render(self.render_mode, self.rules, self._last, self._round)

    def close(self) -> None:
        """Let the opponents release what they hold."""
        self.match.close()

    def _observe(self) -> Ints:
        raise NotImplementedError

    def _play(self, action: Action) -> tuple[Round, dict[str, Any]]:
        raise NotImplementedError


class HospitalEnv(SeatEnv):
    """`ambugym/Hospital-v0`: choose one hospital's threshold, round after round.

    Spaces: `Discrete(capacity)` actions, i being threshold i + 1; `MultiDiscrete` observations of
        the last `memory` rounds' thresholds.
    Rewards: The hospital's payoff, scaled to about [0, 1] unless `rewards="raw"`.
    Episode end: Truncated after `episode_length` rounds.

    `hospital` is a number from 0, or a name. `opponents` maps other seats, or hospitals' names, to
    agents, which go on learning. The rest play backward induction. An agent that plays in another
    open environment is copied. `observations="box"` gives one-hot floats, and `actions="padded"`
    the same actions at every hospital. See also `Rules`.
    """

    def __init__(
        self,
        scenario: GameLike = "busy",
        hospital: int | str = 0,
        opponents: Mapping[str, Agent] | None = None,
        render_mode: str | None = None,
        **options: Unpack[EnvOptions],
    ) -> None:
        rules, coding = rules_and_coding(scenario, distributes=False, **options)
        if isinstance(hospital, str):
            seat = seat_called(hospital, rules.scenario)
            check_choice("hospital", seat, [*rules.seats[:-1], *rules.scenario.names])
            hospital = rules.seats.index(seat)
        hospital = check_count("hospital", hospital, 0, rules.hospitals - 1)
        super().__init__(rules, coding, hospital, opponents, render_mode)
        self._stationary = self.match.stationary
        self._known: dict[int, tuple[Round, dict[str, Any]]] = {}

    def _observe(self) -> Ints:
        return self.rules.hospital_view(self.match.pasts[0])

    def _play(self, action: Action) -> tuple[Round, dict[str, Any]]:
        match, rules = self.match, self.rules
        try:
            threshold = to_threshold(action, rules.capacities[self.seat])
        except ValueError as error:
            raise match.fault(self.seat, error) from None
        if known := self._known.get(threshold):
            played, info = known
            match.played += 1
            match.pasts[0] = rules.remember(match.pasts[0], played.thresholds)
            return played, info.copy()
        (played,) = match.finish(match.choose_thresholds({self.seat: action}))
        info = rules.info(played, self.seat)
        if self._stationary:
            self._known[threshold] = played, info.copy()
        return played, info


class DistributorEnv(SeatEnv):
    """`ambugym/Distributor-v0`: see the hospitals' thresholds, then split the ambulances.

    Spaces: `Box(-1, 1)` actions with an entry for each hospital, of which the nearest split is
        played; `MultiDiscrete` observations of this round's thresholds, then the memory.
    Rewards: A score in [0, 1] that peaks at the split which the distributor's objective defines.
    Episode end: Truncated after `episode_length` rounds.

    `opponents` maps hospitals' seats to agents. The rest play backward induction. An agent that
    plays in another open environment is copied. `observations="box"` gives one-hot floats, and
    `splits=0.05` gives `Discrete` actions, in steps of 5%. `Rules` has the other options.
    """

    def __init__(
        self,
        scenario: GameLike = "busy",
        opponents: Mapping[str, Agent] | None = None,
        render_mode: str | None = None,
        **options: Unpack[EnvOptions],
    ) -> None:
        rules, coding = rules_and_coding(
            scenario, distributes=True, plays_hospitals=False, **options
        )
        super().__init__(rules, coding, rules.hospitals, opponents, render_mode)

    def _observe(self) -> Ints:
        self._cells = self.match.choose_thresholds()
        return self.rules.distributor_view(self.match.pasts[0], self._cells[0])

    def _play(self, action: Action) -> tuple[Round, dict[str, Any]]:
        (played,) = self.match.finish(self._cells, action)
        return played, self.rules.info(played, self.seat)
