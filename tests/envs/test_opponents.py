"""No two open environments share an agent."""

import threading

import gymnasium
import pytest

from ambugym.agents import Agent, Fixed
from ambugym.core import InputError
from ambugym.envs import parallel_env
from ambugym.envs.single import HospitalEnv
from ambugym.experiments import run


class Counter(Agent):
    def __init__(self):
        self.rounds, self.episodes, self.closed = 0, [], 0

    def act(self, observation):
        return self.action_space.n - 1

    def learn(self, feedback):
        self.rounds += 1

    def new_episode(self, seeded):
        self.episodes.append(seeded)

    def close(self):
        self.closed += 1


def against(agent, hospital=0):
    opponents = {f"hospital_{1 - hospital}": agent}
    return gymnasium.make("ambugym/Hospital-v0", hospital=hospital, opponents=opponents)


def play(env, rounds, seed=None):
    env.reset(seed=seed)
    return [env.step(0)[4]["thresholds"] for _ in range(rounds)][-1]


def test_an_agent_learns_in_the_first_open_environment_and_is_copied_for_others():
    agent = Counter()
    first = against(agent)
    second = against(agent, hospital=1)
    with pytest.warns(UserWarning, match="a copy of it learns"):
        ends = play(first, 3, seed=0), play(second, 5), play(first, 1)
    assert ends == ((1, 7), (6, 1), (1, 7))
    assert (agent.rounds, agent.episodes) == (4, [True, False])


@pytest.mark.filterwarnings("error")
def test_a_closed_or_dropped_environment_frees_its_agents():
    agent = Counter()
    first = against(agent)
    first.close()
    play(against(agent), 2)
    last = against(agent)
    play(last, 3)
    assert agent.rounds == 5
    first.close()  # again, which must not disturb the agent where it now plays
    assert agent.closed == 1
    with pytest.warns(UserWarning, match="a copy of it learns"):
        play(first, 4)
    assert agent.rounds == 5


@pytest.mark.filterwarnings("error")
def test_an_agent_learns_in_each_environment_of_a_loop():
    agent = Counter()
    for _ in range(4):
        env = against(agent)
        play(env, 2)
    assert agent.rounds == 8


def test_an_agent_takes_its_seat_again_after_a_run():
    agent = Counter()
    env = against(agent)
    play(env, 1)
    run("busy", {"hospital_0": agent}, 30)
    assert env.step(0)[4]["thresholds"] == (1, 7)
    assert agent.rounds == 32


@pytest.mark.filterwarnings("error")
def test_an_agent_that_does_not_learn_is_copied_without_a_word():
    agent = Fixed(threshold=2, split=[0.5, 0.5])
    first, second = against(agent), parallel_env(opponents={"distributor": agent})
    second.reset()
    assert second.step({"hospital_0": 0, "hospital_1": 0})[4]["hospital_0"]["split"] == (0.5, 0.5)
    assert play(first, 1) == (1, 2)
    assert agent.seat.name == "hospital_1"


def test_an_agent_that_cannot_be_copied_is_refused():
    agent = Counter()
    agent.lock = threading.Lock()
    first = HospitalEnv(opponents={"hospital_1": agent})
    with pytest.raises(InputError, match="another open environment, and cannot be copied"):
        HospitalEnv(opponents={"hospital_1": agent})
    assert play(first, 1) == (1, 7)


def test_hospitals_can_be_named():
    env = HospitalEnv("busy", "south", {"North": Fixed(threshold=2)})
    env.reset(seed=0)
    assert env.step(3)[-1]["thresholds"] == (2, 4)
    with pytest.raises(InputError, match="North"):
        HospitalEnv("busy", "Nroth")
    with pytest.raises(InputError, match="hospital_0 is given twice"):
        HospitalEnv("busy", 1, {"North": Fixed(threshold=2), "hospital_0": Fixed(threshold=3)})
    assert run("busy", {"1": Fixed(threshold=2)}, 30).thresholds[1] == 2
