"""Measures of what emerged, changes during a run, and many seeds."""

import itertools

import numpy as np
import pytest
from oracles import reference_game

from ambugym.agents import Agent, AgentError, FictitiousPlay, Fixed
from ambugym.core import InputError
from ambugym.envs import aec_env
from ambugym.experiments import compare, load_results, run, tournament

PAYOFFS = np.array(reference_game("busy")["payoffs"])


class Scripted(Agent):
    def __init__(self, actions):
        self.actions = actions

    def start(self):
        self.script = itertools.cycle(self.actions)

    def act(self, observation):
        return next(self.script)


def test_a_run_replays_in_the_public_environment():
    history, env = run("busy", "q-learning", 50).history, aec_env(rewards="raw")
    env.reset()
    for row in history.itertuples():
        for action in (row.threshold_0 - 1, row.threshold_1 - 1, [row.split_0, row.split_1]):
            env.step(action)
        assert list(env.rewards.values()) == pytest.approx(
            [row.payoff_0, row.payoff_1, row.reward_distributor]
        )


def test_gap_regret_and_distance_follow_their_definitions():
    result = run("busy", {"hospital_0": Fixed(threshold=3)}, 100)
    gains = (
        (PAYOFFS[0, :, 5].max() - PAYOFFS[0, 2, 5]) / np.ptp(PAYOFFS[0]),
        (PAYOFFS[1, 2].max() - PAYOFFS[1, 2, 5]) / np.ptp(PAYOFFS[1]),
    )
    assert result.thresholds == (3, 6)
    assert (result.nash_gap, result.average_nash_gap) == pytest.approx([sum(gains)] * 2)
    assert list(result.regrets.values()) == pytest.approx([*gains, 0], abs=1e-7)
    assert (result.distance, result.split_error, result.settled_after) == (1, 0, 1)


def test_a_distributor_off_its_reply_has_an_error_and_regret():
    result = run("busy", {"distributor": Fixed(split=[0.9, 0.1])}, 10)
    assert result.split_error == pytest.approx(0.9 - reference_game("busy")["share_to_first"][4][5])
    assert result.regrets["distributor"] > 0.1


@pytest.mark.parametrize("name", ["replicator", "fictitious-play", "q-learning"])
def test_learners_move_on_when_the_actions_change(name):
    larger = {"hospitals.0.capacity": 7, "hospitals.1.capacity": 8}
    back = {"hospitals.0.capacity": 6, "hospitals.1.capacity": 7}
    result = run("busy", name, 18_000, changes={4000: larger, 10_000: back})
    assert [phase.thresholds for phase in result.phases] == [(5, 6), (4, 4), (5, 6)]
    assert [phase.equilibria[0].thresholds for phase in result.phases] == [(5, 6), (4, 4), (5, 6)]
    assert result.history["round"].tolist() == list(range(1, 18_001))


def test_networks_keep_their_weights_when_the_actions_change():
    changes = {8192: {"hospitals.0.capacity": 8}}
    with pytest.warns(UserWarning, match="did not train further"):
        result = run("busy", {"hospitals": "ppo"}, 8200, changes=changes)
    before, after = (phase.strategies for phase in result.phases)
    assert len(after[0]) == 8
    assert after[1] == pytest.approx(before[1], abs=0.1)


def test_the_textbook_rule_stays_available():
    change = {3000: {"hospitals.0.penalties": {5: 0.0003}}}
    textbook = run(
        "busy",
        {"hospitals": "replicator(forgetting=0, speed_up=0, step=0.1)"},
        3300,
        changes=change,
    )
    assert textbook.thresholds[0] == 5
    assert (
        run(
            "busy", {"hospitals": "replicator(speed_up=0, step=0.1)"}, 3300, changes=change
        ).thresholds[0]
        == 6
    )


def test_a_bad_change_is_refused_before_play():
    with pytest.raises(InputError, match=r"after round 10: hospitals\.0\.servers is 99"):
        run("busy", FictitiousPlay(), changes={10: {"hospitals.0.servers": 99}})
    with pytest.raises(InputError, match="only 5 rounds"):
        run("busy", FictitiousPlay(), 5, changes={10: {"target_time": 3}})


def test_results_do_not_depend_on_the_number_of_workers():
    one, two = (compare("busy", ["q-learning", "logit"], 300, 3, workers=count) for count in (1, 2))
    assert all(a.history.equals(b.history) for a, b in zip(one.runs, two.runs, strict=True))
    assert one.summary().equals(two.summary())
    assert one.runs[1].history.equals(run("busy", "q-learning", 300, seed=1).history)


def test_finished_runs_are_kept_when_an_agent_fails(tmp_path):
    with pytest.raises(
        AgentError, match=r"(?s)Scripted \(hospital_0\) failed in round 3.*2 of 4"
    ) as caught:
        compare(
            "busy", [{"hospitals": Scripted([0, 0, 99])}, "logit"], 50, 2, workers=1, out=tmp_path
        )
    assert [each.label for each in load_results(tmp_path).runs] == ["logit"] * 2
    assert len(caught.value.finished.runs) == 2


def test_finished_runs_are_kept_after_ctrl_c(tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare("busy", "logit", 50, 5, workers=1, out=tmp_path, progress=interrupt)
    assert [each.seed for each in load_results(tmp_path).runs] == [0, 1]


def test_a_tournament_pairs_every_learner_with_every_other():
    runs = tournament("busy", ["logit", "exp3"], 50, 1, workers=1).runs
    pairs = [(each.agents["hospital_0"], each.agents["hospital_1"]) for each in runs]
    assert pairs == list(itertools.product(["logit", "exp3"], repeat=2))
