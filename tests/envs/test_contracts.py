"""The environments pass their libraries' own checks."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo import test as zoo

from ambugym.agents import QLearning
from ambugym.core import Game, solve
from ambugym.envs import aec_env, parallel_env

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module", params=["busy", "city", "region"])
def game(request):
    return solve(Game(request.param)).game


@pytest.mark.parametrize("seat", ["Hospital", "Distributor", "Dispatch"])
def test_gymnasium_and_sb3_accept_each_environment(game, seat):
    from stable_baselines3.common import env_checker

    settings = {"scenario": game}
    if seat == "Dispatch":
        settings = {"scenario": game.scenario, "thresholds": game.capacities}
    env = gymnasium.make(f"ambugym/{seat}-v0", **settings)
    check_env(env.unwrapped, skip_render_check=len(game.capacities) > 2)
    env_checker.check_env(env)
    assert env.reset(seed=0)[0] in env.observation_space


@pytest.mark.parametrize("options", [{}, {"memory": 2, "blind": True, "episode_length": 7}])
def test_pettingzoo_accepts_both_environments(game, options):
    zoo.api_test(aec_env(game, **options), num_cycles=120)
    zoo.parallel_api_test(parallel_env(game, **options), num_cycles=120)
    zoo.seed_test(lambda: aec_env(game, **options), num_cycles=30)
    zoo.parallel_seed_test(lambda: parallel_env(game, **options), num_cycles=30)
    assert aec_env(game).possible_agents == [*parallel_env(game).possible_agents, "distributor"]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_plays_on_like_the_original(clone):
    opponents = {"hospital_1": QLearning(), "distributor": QLearning()}
    for env in (
        gymnasium.make("ambugym/Hospital-v0", opponents=opponents, memory=1),
        gymnasium.make("ambugym/Dispatch-v0"),
    ):
        env.reset(seed=1)
        for _ in range(20):
            env.step(1)
        twin = clone(env)
        assert [env.step(1)[1] for _ in range(30)] == [twin.step(1)[1] for _ in range(30)]

    env = aec_env(period=24)
    env.reset(seed=1)
    env.step(2)
    both = env, clone(env)
    for each in both:
        each.step(3)
        each.step([0.5, 0.5])
    assert both[0].rewards == both[1].rewards

    env = parallel_env()
    env.reset(seed=1)
    moves = {"hospital_0": 1, "hospital_1": 2}
    assert clone(env).step(moves)[1] == env.step(moves)[1]


def test_rendering_shows_the_round():
    text, picture = (
        gymnasium.make("ambugym/Hospital-v0", render_mode=mode) for mode in ("ansi", "rgb_array")
    )
    for env in (text, picture):
        env.reset()
        env.step(4)
    assert "North: threshold 5, % of ambulances 53.4" in text.render()
    assert picture.render().dtype == np.uint8
    assert picture.render().std() > 0
