"""Stable-Baselines3 models as agents like any other."""

import weakref
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Discrete
from scipy.special import softmax

from ...core import InputError
from ...core.arrays import Floats, Ints
from ...core.errors import check_choice, check_count, import_extra
from ...envs.agent import Action, Agent, Feedback
from .defaults import default_settings, family_of

if TYPE_CHECKING:
    from .trainer import Results, Trainer

GRID = np.array([[step / 100, 1 - step / 100] for step in range(101)])  # the splits of DQN
_ROUNDS = {"ppo": 102_400, "a2c": 102_400, "dqn": 102_400, "sac": 102_400}


class _Scored(NamedTuple):
    """What a round leaves for the model's next step."""

    reward: float
    observation: Ints
    thresholds: tuple[int, ...]


class SB3Agent(Agent):
    """A Stable-Baselines3 model with its own network, learning from its own rewards.

    `algorithm` is "ppo", "a2c", "dqn", "sac" or a model class, and `settings` go to its
    constructor, over defaults that suit this game (discount 0, short rollouts). SAC can only
    distribute. DQN distributes only between two hospitals, among 101 splits. When PPO or A2C
    distributes, the split is the softmax of its `model`'s actions. A run plays
    `games_at_once` games side by side to feed the network in batches. Needs the `sb3` extra.

    As an opponent in an environment, it stores each episode's last step as truncated. A seeded
    reset seeds its draws, and also its weights if it has not yet played.
    """

    def __init__(
        self, algorithm: str | type[Any] = "ppo", games_at_once: int = 64, **settings: Any
    ) -> None:
        if isinstance(algorithm, str):
            check_choice("algorithm", algorithm, _ROUNDS)
        import_extra("stable_baselines3", "sb3")
        self.algorithm, self.settings = algorithm, settings
        self.games_at_once = check_count("games_at_once", games_at_once, high=4096)
        self.rounds_needed = _ROUNDS.get(self._family(), _ROUNDS["ppo"])
        self.revision = 0
        self._trainer: Trainer | None = None
        self._saved: dict[str, Any] = {}
        self._scored: list[_Scored] = []  # since it last moved
        self._episode_ended = False

    @property
    def model(self) -> Any:
        """The SB3 model, once the agent has taken a seat."""
        return self._current().model

    def start(self) -> None:
        family, hospitals = self._family(), len(self.seat.scenario.hospitals)
        distributes = self.seat.hospital is None
        if family in ("sac", "td3") and not distributes:
            raise InputError(
                f"{family} needs continuous actions, so it can only distribute, as in --hospitals "
                f"ppo --distributor {family}."
            )
        if family == "dqn" and distributes and hospitals != 2:
            raise InputError("dqn can distribute only between two hospitals. Use ppo or sac.")
        self._on_grid = family == "dqn" and distributes
        # A Gaussian policy that is clipped learns to hide its noise beyond the bounds, and sticks
        # at the even split or at a corner. Its outputs are read as logarithms of shares instead.
        self._logits = family in ("ppo", "a2c") and distributes
        self._own_actions = self.action_space
        if self._on_grid:
            self._own_actions = Discrete(len(GRID))
        elif self._logits:
            self._own_actions = Box(-100, 100, (hospitals,), np.float32)
        self._set_aside()
        self._current()

    def new_episode(self, seeded: bool) -> None:
        self._episode_ended = True
        if seeded:
            seed = self._draw_seed()
            if self._is_blank() or not self._can_step(games=1):
                self._set_aside()
                self._trainer = self._new_trainer(1, seed)
            self._current().reseed(seed)

    def act(self, observation: Ints) -> Action:
        return self.act_all([observation])[0]

    def act_all(self, observations: Sequence[Ints]) -> Sequence[Action]:
        batch = np.stack(observations)
        if not self.learning:
            sure = self.seat.hospital is None or self._family() == "dqn"
            return list(self._decoded(self._current().predict(batch, deterministic=sure)))
        if not self._can_step(len(batch)):
            self._set_aside()
        trainer = self._current(len(batch))
        if not trainer.started:  # its thread must not outlive the agent
            weakref.finalize(self, trainer.stop)
        results, ended = self._results(batch), self._episode_ended
        self._scored, self._episode_ended = [], False
        self.revision = (self.revision or 0) + 1
        return list(self._decoded(trainer.step(batch, results, ended)))

    def learn(self, feedback: Feedback) -> None:
        self._scored.append(_Scored(feedback.reward, feedback.observation, feedback.thresholds))

    def strategy(self, observation: Ints) -> Floats:
        return self._current().probabilities(observation)

    def belief_scores(self, observation: Ints) -> Floats:
        return self._current().scores(observation)

    def why_untrained(self) -> str | None:
        if self._trainer is None or self._trainer.has_updated():
            return None
        lapse = "did not train further" if self._saved else "never trained"
        return (
            f"{lapse}: its network had too few rounds for an update. "
            "Play more, or lower n_steps, learning_starts or games_at_once."
        )

    def answers(self, observations: Ints) -> Floats:
        return self._decoded(self._current().predict(observations, deterministic=True))

    def close(self) -> None:
        if self._trainer:
            self._trainer.stop()

    def state(self) -> dict[str, Any]:
        """The network's weights. The optimiser and any replay buffer start afresh on loading."""
        return self._trainer.weights() if self._trainer else self._saved

    def restore(self, state: Mapping[str, Any]) -> None:
        self._set_aside()
        self._saved = dict(state)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_trainer": None, "_saved": self._learned(), "_scored": []}

    def _set_aside(self) -> None:
        self.close()
        self._saved, self._trainer, self._scored = self._learned(), None, []

    def _learned(self) -> dict[str, Any]:
        """The weights, unless they are only a random start that a later seed should draw again."""
        return {} if self._is_blank() else self.state()

    def _is_blank(self) -> bool:
        if self._saved or self._scored:
            return False
        trainer = self._trainer
        return trainer is None or not (trainer.model.num_timesteps or trainer.has_updated())

    def _can_step(self, games: int) -> bool:
        trainer = self._trainer
        return trainer is not None and not trainer.stopped and trainer.games == games

    def _results(self, following: Ints) -> "Results | None":
        """What came of its last moves, if they were played. `following` is what it sees now."""
        from .trainer import Results

        if len(self._scored) != len(following):
            return None
        rewards = [each.reward for each in self._scored]
        if not self._episode_ended:
            return Results(rewards)
        # The reset cleared the memory, which ends each observation. Put back what it would hold.
        finals, width = following.copy(), self.seat.memory * len(self.seat.scenario.hospitals)
        start = finals.shape[1] - width
        for final, scored in zip(finals, self._scored, strict=True):
            final[start:] = [*scored.thresholds, *scored.observation[start:]][:width]
        return Results(rewards, finals)

    def _decoded(self, actions: Any) -> Floats:
        if self._logits:
            actions = softmax(actions.astype(float), axis=1)
        return np.asarray(GRID[actions] if self._on_grid else actions)

    def _class(self) -> Any:
        library = import_extra("stable_baselines3", "sb3")
        named = isinstance(self.algorithm, str)
        return getattr(library, str(self.algorithm).upper()) if named else self.algorithm

    def _family(self) -> str:
        return family_of(self._class())

    def _draw_seed(self) -> int:
        return int(self.rng.integers(2**31))

    def _current(self, games: int | None = None) -> "Trainer":
        if self._trainer is None:
            self._trainer = self._new_trainer(games or self.games_at_once, self._draw_seed())
        return self._trainer

    def _new_trainer(self, games: int, seed: int) -> "Trainer":
        from .trainer import Trainer

        defaults = default_settings(self._class(), self.seat, games)
        return Trainer(
            self._class(),
            {"policy": "MlpPolicy", "device": "cpu"} | defaults | self.settings,
            self.observation_space,
            self._own_actions,
            games,
            self.seat.rounds or self.rounds_needed,
            seed,
            self._saved,
        )
