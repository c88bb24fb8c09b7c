"""The compiled loop plays the same game as the Python loop, and as the public environment."""

import copy
import pickle
import runpy

import numpy as np
import pandas as pd
import pytest
from oracles import ROOT, dense_split, random_scenario, reference

from ambugym.agents import (
    AgentError,
    Fixed,
    QLearning,
    Rule,
    Tabular,
    load_agent,
    make_agent,
    save_agent,
)
from ambugym.agents.catalogue import TABULAR, TEXTBOOK
from ambugym.agents.compiled import engine
from ambugym.core import InputError, Scenario, load_scenario
from ambugym.envs import aec_env
from ambugym.experiments import compare, run
from ambugym.experiments.storage.plain import plain

NAMES = [*TABULAR, *TEXTBOOK]
THREE = random_scenario(1, 3)
GROWING = {150: {"hospitals.0.capacity": 8}, 300: {"hospitals.0.capacity": 4, "target_time": 3}}
SETTINGS = {
    "plain": ("busy", {}),
    "memory": ("busy", {"memory": 2}),
    "blind": ("calm", {"blind": True, "rewards": "raw"}),
    "changes": ("busy", {"changes": GROWING}),
    "three": (THREE, {}),
    "three, blind": (THREE.changed(distributor_objective="mean"), {"blind": True, "memory": 1}),
    "one": (random_scenario(0, 1), {}),
}


@pytest.fixture
def both_loops(monkeypatch):
    """Plays a run in each loop, making sure that each is the one that plays."""

    def play(scenario, agents, rounds=450, **options):
        results = []
        for compiled in (True, False):
            with monkeypatch.context() as patch:
                if compiled:
                    patch.setattr(
                        "ambugym.envs.recording.PythonLoop.play", lambda *_: pytest.fail("slow")
                    )
                else:
                    patch.setattr(engine, "can_play", lambda _: False)
                results.append(run(scenario, copy.deepcopy(agents), rounds, 7, **options))
        first, second = results
        pd.testing.assert_frame_equal(first.history, second.history, check_exact=True)
        pd.testing.assert_frame_equal(first.checkpoints, second.checkpoints)
        assert (first.verdict, first.split, first.regrets) == (
            second.verdict,
            second.split,
            second.regrets,
        )
        return first

    return play


def assert_replays(result):
    options = result.options | {"rewards": "raw", "episode_length": result.rounds}
    for phase in result.phases:
        env, rows = aec_env(phase.scenario, **options), result.history[phase.start : phase.end : 9]
        env.reset()
        columns = (rows.filter(regex=name).to_numpy() for name in ("thresh", "split", "pay|reward"))
        for thresholds, split, payoffs in zip(*columns, strict=True):
            for action in (*(thresholds - 1), split):
                env.step(action)
            assert list(env.rewards.values()) == payoffs.tolist()


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("name", NAMES)
def test_both_loops_give_one_history_and_it_replays(both_loops, name, setting):
    scenario, options = SETTINGS[setting]
    assert_replays(both_loops(scenario, name, **options))


@pytest.mark.parametrize(
    "agents",
    [
        {},
        {"hospital_0": "exp3"},
        {"distributor": "trial-and-error"},
        {"hospitals": "replicator", "distributor": Fixed(split=[1 / 3, 2 / 3])},
        {"hospital_0": Fixed(threshold=2), "hospital_1": "logit", "distributor": "wolf-phc"},
        {"hospitals": "q-learning(discount=0.9)"},
    ],
)
@pytest.mark.parametrize("options", [{}, {"blind": True, "memory": 1}])
def test_seats_that_do_not_learn_are_compiled_too(both_loops, agents, options):
    mixing = Scenario(**reference("hard_games")[1]["scenario"])
    assert_replays(both_loops(mixing, agents, **options))


def test_a_learner_that_runs_out_of_rows_forgets_the_same_ones_in_both_loops(
    both_loops, monkeypatch
):
    monkeypatch.setattr("ambugym.agents.compiled.store._MOST_ROWS", 200)
    both_loops("busy", "q-learning(discount=0.5)", 1500, memory=3)
    agent = QLearning()
    run("busy", {"distributor": agent, "hospitals": "q-learning"}, 1500, memory=3)
    assert 100 <= len(agent.state()["observations"]) <= 200


def test_a_subclass_plays_through_its_own_methods():
    class Counting(QLearning):
        heard = 0

        def learn(self, feedback):
            self.heard += 1
            self.exploration = 0 if self.heard >= 100 else 300  # a setting may change in play
            super().learn(feedback)

    agent = Counting()
    played = run("busy", {"hospital_0": agent}, 200).history["threshold_0"]
    assert (agent.heard, played[:100].nunique(), played[100:].nunique()) == (200, 6, 1)


def test_overriding_what_is_now_compiled_is_refused():
    class Old(QLearning):
        def update(self, row, option, kept, feedback):
            pass

    with pytest.raises(AgentError, match=r"defines update.*Rule"):
        run("busy", {"hospital_0": Old()}, 10)


def keep_the_mean(mind, row, options, lesson, rewards):
    option = options[lesson.option]
    option.tries += 1
    option.value += (lesson.reward - option.value) / option.tries
    if option.value > options[row.favourite].value:
        row.favourite = lesson.option


def each_in_turn(mind, row, options):
    return row.visits % len(options) if row.visits < mind.laps * len(options) else row.favourite


class Sampler(Tabular):
    rule = Rule(keep_the_mean, choose=each_in_turn, settings=["laps"], option={"tries": 0})
    laps = 2


def test_a_users_rule_plays_in_both_loops(both_loops, tmp_path):
    result = both_loops("busy", {"hospital_0": Sampler()})
    assert result.history["threshold_0"][:13].tolist() == [1, 2, 3, 4, 5, 6] * 2 + [5]
    run("busy", {"hospital_0": (agent := Sampler())}, 12)
    save_agent(agent, tmp_path / "a.npz")
    assert (load_agent(tmp_path / "a.npz", Sampler()).state()["option.tries"] == 2).all()


def test_a_rule_that_goes_wrong_is_named():
    class Wild(Tabular):
        rule = Rule(keep_the_mean, choose=lambda mind, row, options: 99, option={"tries": 0})

    class Misspelt(Tabular):
        rule = Rule(keep_the_mean)

    with pytest.raises(AgentError, match=r"Wild.*not on offer"):
        run("busy", {"hospital_0": Wild()}, 5)
    with pytest.raises(AgentError, match=r"(?s)Misspelt.*tries"):
        run("busy", {"hospital_0": Misspelt()}, 5)


@pytest.mark.parametrize("name", ["replicator", "q-learning"])
def test_a_copy_in_mid_play_goes_on_like_the_original(name):
    from ambugym.envs import Rules
    from ambugym.envs.match import Match

    match = Match(Rules(THREE), {seat: make_agent(name) for seat in Rules(THREE).seats})
    match.begin()
    for _ in range(200):
        match.finish(match.choose_thresholds())
    twins = match, pickle.loads(pickle.dumps(match))
    first, second = ([each.finish(each.choose_thresholds()) for _ in range(200)] for each in twins)
    assert first == second


@pytest.mark.parametrize("rounds", [1000, 700_000])
def test_keeping_fewer_rounds_changes_nothing_else(rounds):
    changes = {rounds // 7: {"target_time": 3}}
    whole, thinned, none = (
        run("busy", "q-learning", rounds, changes=changes, history=kept)
        for kept in (True, 9, False)
    )
    assert thinned.history.equals(whole.history[8::9].reset_index(drop=True))
    assert (list(none.history), len(none.history)) == (list(whole.history), 0)
    for other in (thinned, none):
        assert other.checkpoints.drop(columns=["strategy_0", "strategy_1"]).equals(
            whole.checkpoints.drop(columns=["strategy_0", "strategy_1"])
        )
        for name in ("verdict", "regrets", "mean_blocking", "average_nash_gap", "settled_after"):
            assert plain(getattr(other, name)) == plain(getattr(whole, name))


def test_a_history_that_cannot_fit_is_refused_at_once(monkeypatch):
    monkeypatch.setattr("ambugym.experiments.runs.history._memory", lambda: 8e9)
    with pytest.raises(InputError, match=r"48\.0 GB.*history=False"):
        run("busy", "q-learning", 10**9)
    with pytest.raises(InputError, match="history is 0"):
        run("busy", history=0)


FORMAT_1 = ROOT / "tests" / "fixtures" / "agents-v1"
RECORDED = dict(np.load(FORMAT_1 / "frozen-play.npz"))  # by the release that saved the agents


@pytest.mark.parametrize("case", RECORDED)
def test_agents_of_format_1_play_as_they_did_and_go_on_learning(case):
    from ambugym.agents import Agent

    class Tosser(Agent):
        def act(self, observation):
            return int(self.rng.integers(self.action_space.n))

    scenario = THREE if case.startswith("three") else "busy"
    seats = "hospital_0", "distributor"
    loaded = {seat: load_agent(FORMAT_1 / f"{case}-{seat}.npz") for seat in seats}
    frozen = {seat: agent.frozen() for seat, agent in loaded.items()}
    history = run(scenario, frozen | {"hospital_1": Tosser()}, 40).history
    np.testing.assert_allclose(history.filter(regex="thresh|split"), RECORDED[case], atol=1e-15)
    assert run(scenario, loaded).verdict == "equilibrium"


def test_a_damaged_agent_is_refused_before_compiled_code_reads_it():
    run("busy", {"distributor": (agent := QLearning())}, 10)
    for name, value in (("row.favourite", 101), ("row.origin", 990), ("landmarks", -5)):
        state = agent.state()
        state[name][:] = value
        with pytest.raises(InputError, match="damaged"):
            QLearning().restore(state)


def test_a_users_rule_follows_a_change_in_another_file_and_resumes(tmp_path, monkeypatch):
    (tmp_path / "picking.py").write_text(
        "import os\nfrom ambugym.agents import Rule, Tabular\nPICK = int(os.environ['PICK'])\n"
        "def choose(mind, row, options): return PICK\n"
        "def update(mind, row, options, lesson, rewards): pass\n"
        "class Picker(Tabular): rule = Rule(update, choose=choose)\n"
    )
    for pick in (1, 4):
        monkeypatch.setenv("PICK", str(pick))
        picker = runpy.run_path(str(tmp_path / "picking.py"))["Picker"]
        assert set(run("busy", {"hospital_0": picker}, 9).history["threshold_0"]) == {pick + 1}
    lineup = {"hospital_0": f"{tmp_path / 'picking.py'}:Picker"}
    for _ in range(2):
        assert len(compare("busy", lineup, 30, 2, workers=1, out=tmp_path / "out").runs) == 2


def test_a_saved_distributor_searches_afresh_in_another_scenario(tmp_path):
    hospitals, distributor = {"hospitals": Fixed(threshold=5)}, make_agent("trial-and-error")
    run("busy", hospitals | {"distributor": distributor}, 2000)
    save_agent(distributor, tmp_path / "a.npz")
    staffed = load_scenario("busy").changed({"hospitals.1.servers": 5})
    result = run(staffed, hospitals | {"distributor": load_agent(tmp_path / "a.npz")}, 2000)
    assert result.split == pytest.approx(dense_split(staffed, (5, 5)), abs=0.001)


def test_alternatives_that_are_kept_are_those_of_the_others_present_thresholds(both_loops):
    """The others have more choices between them than there are shelves to keep them on."""
    roomy = THREE.changed({"hospitals.*.capacity": 18})
    agents = {"hospitals": "logit(temperature=1)", "distributor": "fictitious-play"}
    for lineup in (agents, {"hospitals": agents["hospitals"]}):
        history = both_loops(roomy, lineup, 900).history
        assert len(history.groupby(["threshold_1", "threshold_2"])) > engine.loop.SHELVES
