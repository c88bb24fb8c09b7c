"""Steps and rounds a second, against CartPole-v1 and OpenSpiel (pip install open_spiel)."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from measuring import alone, seconds, show

from ambugym.core import solve
from ambugym.experiments import run

ROUNDS = 50_000


def stepper(name: str, copies: int | None) -> Callable[[], None]:
    """A job that plays random actions."""
    env: Any = gymnasium.make(name) if copies is None else gymnasium.make_vec(name, copies)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(2_000 if copies else ROUNDS)]

    def job() -> None:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if copies is None and (terminated or truncated):
                env.reset()

    return job


def open_spiel_rounds() -> None:
    """Two tabular Q-learners on the payoffs of busy."""
    import pyspiel
    from open_spiel.python import rl_environment
    from open_spiel.python.algorithms.tabular_qlearner import QLearner

    payoffs = solve("busy").payoffs
    env = rl_environment.Environment(pyspiel.create_matrix_game(*payoffs.tolist()))
    learners = [QLearner(seat, max(np.shape(payoffs))) for seat in range(2)]
    for _ in range(ROUNDS):
        step = env.reset()
        step = env.step([learner.step(step).action for learner in learners])
        for learner in learners:
            learner.step(step)


def play(rounds: int) -> None:
    """Three Q-learners, with the history and the measures."""
    run("busy", "q-learning", rounds)


def main() -> None:
    for copies, steps in ((None, ROUNDS), (1024, 1024 * 2_000)):
        ours, theirs = (
            seconds(stepper(name, copies), 5) for name in ("ambugym/Hospital-v0", "CartPole-v1")
        )
        show(
            f"Hospital-v0 x {copies or 1}, over CartPole-v1",
            f"{theirs / ours:.2f} ({steps / ours:,.0f} a second)",
            "1",
        )
    ours, theirs = seconds(lambda: play(ROUNDS), 3), seconds(open_spiel_rounds, 3)
    show(
        "three Q-learners, over OpenSpiel's two",
        f"{theirs / ours:.2f} ({ROUNDS / ours:,.0f} a second)",
        "2",
    )
    show("a million rounds", f"{alone(play, 1_000_000)[1]:.0f} MiB", "300 MB")


if __name__ == "__main__":
    main()
