"""Agents of known behaviour get the right verdict, and the figures of what they really play."""

import itertools
from collections import Counter

import numpy as np
import pytest
from oracles import dense_minutes, dense_payoff, game, reference, reference_game

from ambugym.agents import Agent, Fixed, SB3Agent
from ambugym.core import Game, Scenario, load_scenario
from ambugym.experiments import compare, run
from ambugym.experiments.runs.wording import ending_tables

CASES = ["busy", "calm", "calm, target 1.7", "calm, target 1.5"]
BUSY = load_scenario("busy")
DILEMMA = game(
    2, 0.5, 3, 0.95, *[(1, 1.5, 2, 6, 2)] * 2, hospital_objective="maximise", count_lost=True
)


class Explorer(Agent):
    """Plays a threshold, but a random one with some probability."""

    def __init__(self, threshold=1, chance=1.0):
        self.threshold, self.chance = threshold, chance

    def act(self, observation):
        if self.rng.random() < self.chance:
            return int(self.rng.integers(self.action_space.n))
        return self.threshold - 1


class Scripted(Agent):
    def __init__(self, actions):
        self.actions = actions

    def start(self):
        self.script = itertools.cycle(self.actions)

    def act(self, observation):
        return next(self.script)


class Mixer(Agent):
    def __init__(self, chances):
        self.chances = chances

    def act(self, observation):
        return int(self.rng.choice(list(self.chances), p=list(self.chances.values()))) - 1


@pytest.fixture(scope="module", params=[*CASES, "city"])
def known(request):
    """A game, and its equilibrium by the references."""
    if request.param == "city":
        return Game("city"), (43, 33)
    case = reference_game(request.param)
    return Game(Scenario(**case["scenario"])), tuple(case["pure_equilibria"][0])


def busy_plays(cells):
    shares = np.array(reference_game("busy")["share_to_first"])
    firsts = [shares[first - 1, second - 1] for first, second in cells]
    return [(1 / len(cells), at, (x, 1 - x)) for at, x in zip(cells, firsts, strict=True)]


def test_a_coin_tosser_is_never_on_the_equilibrium_and_has_the_minutes_of_its_mixture():
    runs = compare("busy", {"hospital_0": Explorer()}, 500, 120, workers=1).runs
    expected = dense_minutes(BUSY, busy_plays([(first, 6) for first in range(1, 7)]))
    assert expected == pytest.approx(69.1, abs=0.05)
    assert {(each.verdict, each.on_equilibrium) for each in runs} == {("elsewhere", False)}
    minutes = np.array([60 * each.mean_blocking for each in runs])
    assert minutes.mean() == pytest.approx(expected, abs=4 * minutes.std() / 120**0.5)
    assert minutes.std() < 1.2  # 500 tosses of figures that spread by 22 minutes


@pytest.mark.parametrize("seat", [0, 1])
def test_exploring_a_little_is_allowed_and_a_lot_is_not(known, seat):
    solved, cell = known
    for chance, verdict in ((0.1, "equilibrium"), (0.4, "elsewhere"), (1, "elsewhere")):
        result = run(solved, {f"hospital_{seat}": Explorer(cell[seat], chance)}, 1000)
        assert result.verdict == verdict
        assert (f"hospital_{seat}" in result.would_gain) == (verdict == "elsewhere")


@pytest.mark.parametrize("seat", ["hospital_0", "hospital_1", "distributor"])
def test_a_fixed_wrong_seat_is_named(known, seat):
    solved, cell = known
    wrong = Fixed(split=[0.99, 0.01])
    if seat != "distributor":
        own = cell[int(seat[-1])]
        wrong = Fixed(threshold=own - 1 or 2)
    result = run(solved, {seat: wrong}, 50)
    assert (result.verdict, result.on_equilibrium, result.settled) == ("elsewhere", False, True)
    assert seat in result.would_gain
    assert run(solved, None, 5).verdict == "equilibrium"


def test_a_distributor_is_judged_by_its_distance_from_the_reply():
    result = run("busy", {"distributor": Fixed(split=[0.99, 0.01])})
    assert result.reason == "Play is at rest. The distributor is 0.456 from its exact reply."
    assert 60 * result.mean_blocking == pytest.approx(
        dense_minutes(BUSY, [(1, (5, 6), (0.99, 0.01))])
    )
    for share, verdict in ((0.56, "equilibrium"), (0.57, "elsewhere")):
        assert run("busy", {"distributor": Fixed(split=[share, 1 - share])}, 5).verdict == verdict


def test_a_split_that_ties_in_cost_is_as_good_as_the_reply():
    free = BUSY.changed({"hospitals.*.parking": 0}, loss_weight=0)
    assert run(free, {"distributor": Fixed(split=[0.9, 0.1])}, 5).verdict == "equilibrium"


def test_a_distributor_that_is_right_only_on_average_is_not_on_it():
    class Tosser(Agent):
        def act(self, observation):
            share = self.rng.choice([0.434, 0.534, 0.634])
            return [share, 1 - share]

    runs = compare("busy", {"distributor": Tosser()}, 300, 10, workers=1).runs
    assert {(each.verdict, each.would_gain) for each in runs} == {("elsewhere", ("distributor",))}
    swinging = Scripted([[0.4, 0.6], [0.668, 0.332]])
    assert run("busy", {"distributor": swinging}, 300).verdict == "cycling"


def test_what_an_agent_states_counts_only_if_it_plays_it():
    class Boaster(Explorer):
        def strategy(self, observation):
            return np.eye(6)[4]

    result = run("busy", {"hospital_0": Boaster(2, 0)}, 100)
    assert (result.verdict, result.thresholds) == ("elsewhere", (2, 6))
    honest = run("busy", {"hospital_0": Boaster(5, 0.1)}, 1000)
    assert 60 * honest.mean_blocking == pytest.approx(dense_minutes(BUSY, busy_plays([(5, 6)])))


@pytest.mark.parametrize("lap", [[0, 1], [0, 0, 0, 1], [0] * 19 + [1], [0] * 150 + [1] * 150])
def test_a_cycle_is_called_one(known, lap):
    solved, (first, _) = known
    actions = [first - 1 if step == 0 else (first - 2) % 3 for step in lap]
    result = run(solved, {"hospital_0": Scripted(actions)}, 1575)
    assert (result.verdict, result.settled) == ("cycling", False)
    assert "not near" in result.reason


def test_the_figures_of_a_cycle_are_over_whole_laps():
    result = run("busy", {"hospital_0": Scripted([0, 5, 5])}, 1000)
    plays = busy_plays([(1, 6), (6, 6), (6, 6)])
    held = dense_minutes(BUSY, plays)
    assert 60 * result.mean_blocking == pytest.approx(held)
    assert 60 * result.excess_blocking == pytest.approx(
        held - dense_minutes(BUSY, busy_plays([(5, 6)]))
    )
    assert result.payoffs[0] == pytest.approx(
        sum(chance * dense_payoff(BUSY, 0, cell[0], split[0]) for chance, cell, split in plays)
    )


def test_one_step_late_in_the_run_is_moving_not_cycling():
    for script in ([2] * 900 + [4] * 100, [4] * 985 + [2] * 15):
        assert run("busy", {"hospital_0": Scripted(script)}, 1000).verdict == "moving"
    assert run("busy", {"hospital_0": Scripted([2] * 500 + [4] * 500)}, 1000).on_equilibrium


@pytest.mark.parametrize(
    ("name", "rounds"), [("q-learning", 300), ("replicator", 25), ("exp3", 60), ("logit", 10)]
)
def test_a_learner_that_is_stopped_early_is_moving(known, name, rounds):
    assert run(known[0], name, rounds).verdict == "moving"


def test_beliefs_that_drift_under_still_play_are_moving():
    stubborn = {"hospital_0": "replicator(forgetting=0, exploration=0, speed_up=0, step=1)"}
    lead = -np.diff(np.array(reference_game("busy")["payoffs"])[0, 4:, 5]).item()
    change = {1000: {"hospitals.0.penalties": {5: 2 * lead}}}  # outweighed after 1,000 more rounds
    early, late = (run("busy", stubborn, rounds, changes=change) for rounds in (1300, 4000))
    assert (early.history["threshold_0"][1000:] == 5).all()
    assert (early.verdict, early.reason[:21]) == ("moving", "North is coming round")
    assert late.thresholds[0] != 5


def test_a_short_run_has_one_verdict():
    study = compare("busy", "logit", 200, 30, workers=1)
    for each in study.runs:
        assert each.on_equilibrium == (each.verdict == "equilibrium")
        assert each.settled == (each.verdict in ("equilibrium", "elsewhere"))
    (table,) = ending_tables(study.runs)
    assert table.columns[:4] == ("Players", "Verdict", "Seeds", "Minutes off")
    assert sum(int(row[2].split()[0]) for row in table.rows[1:]) == 30


def test_a_mixed_equilibrium_is_told_from_the_pure_play_beside_it():
    case = reference("hard_games")[2]
    solved = Game(Scenario(**case["scenario"]))
    chances = {int(at): chance for at, chance in case["equilibria"][1][0].items()}
    assert run(solved, {"hospitals": Mixer(chances)}, 2000).verdict == "equilibrium"
    assert run(solved, None, 2000).verdict == "equilibrium"
    assert run(solved, {"hospitals": Mixer({5: 1})}, 2000).verdict == "elsewhere"


def test_fictitious_play_cycles_around_a_mixed_equilibrium():
    scenario = Scenario(**reference("hard_games")[1]["scenario"])
    result = run(scenario, {"hospitals": "fictitious-play(exploration=0)"}, 20_000)
    assert result.verdict == "cycling"
    assert "is near a mixed" in result.reason


def test_moving_among_tied_equilibria_is_being_on_one():
    tied = Game(Scenario(**reference_game("tied equilibria")["scenario"]))
    for agent in (Scripted([0, 1, 2]), Mixer({1: 0.4, 2: 0.3, 3: 0.3})):
        result = run(tied, {"hospital_0": agent}, 400)
        assert result.verdict == "equilibrium"
        assert result.excess_blocking == pytest.approx(0, abs=1e-9)


def test_play_that_pays_both_more_is_cooperating():
    assert run(DILEMMA, {"hospitals": Fixed(threshold=4)}, 30).verdict == "cooperating"
    assert run(DILEMMA, {"hospitals": Scripted([3, 2])}, 100).verdict == "cooperating"
    exploited = run(DILEMMA, {"hospital_0": Fixed(threshold=4)}, 30)
    assert (exploited.verdict, exploited.would_gain) == ("elsewhere", ("hospital_0",))


def test_a_network_that_never_trained_is_not_settled():
    with pytest.warns(UserWarning, match="hospital_0 never trained"):
        result = run("busy", {"hospital_0": SB3Agent("ppo", n_steps=2048)}, 2000)
    assert (result.verdict, result.settled) == ("moving", False)
    assert "never trained" in result.reason


@pytest.mark.parametrize("rounds", [100, 500, 2000])
def test_a_coin_is_not_taken_for_a_mixed_equilibrium(rounds):
    scenario = Scenario(**reference("hard_games")[1]["scenario"])  # there it mixes 34 to 66
    runs = compare(scenario, {"hospital_1": Explorer()}, rounds, 20, workers=1).runs
    assert {each.verdict for each in runs} <= (
        {"elsewhere", "moving"} if rounds < 2000 else {"elsewhere"}
    )


@pytest.mark.parametrize("memory", [0, 1])
def test_a_blend_of_mixed_equilibria_is_one(memory):
    case = reference("hard_games")[4]
    solved, blend = Game(Scenario(**case["scenario"])), [Counter(), Counter()]
    for profile in case["equilibria"]:
        for own, total in zip(profile, blend, strict=True):
            total.update({int(at): chance / 4 for at, chance in own.items()})
    agents = {f"hospital_{at}": Mixer(own) for at, own in enumerate(blend)}
    result = run(solved, agents, 20_000, memory=memory)
    assert (result.verdict, result.distance) == ("equilibrium", pytest.approx(0, abs=0.01))
    assert run(solved, None, 5000, memory=memory).verdict == "equilibrium"


def test_memory_does_not_round_a_stated_mixture():
    class Stating(Mixer):
        def strategy(self, observation):
            return np.array([0.3, 0, 0, 0, 0.7, 0])

    for agent in (Stating({1: 0.3, 5: 0.7}), Stating({1: 0.7, 5: 0.3})):
        result = run("busy", {"hospital_0": agent}, 5000, memory=1)
        plays = busy_plays(
            [(at, 6) for at, p in agent.chances.items() for _ in range(round(10 * p))]
        )
        expected = dense_minutes(BUSY, plays)
        assert (result.verdict, 60 * result.mean_blocking) == (
            "elsewhere",
            pytest.approx(expected, rel=0.02),
        )


def test_a_distributor_that_swings_around_what_it_states_is_cycling():
    class Swinger(Scripted):
        def answers(self, observations):
            return np.tile([0.534, 0.466], (len(observations), 1))

    result = run("busy", {"distributor": Swinger([[0.674, 0.326], [0.394, 0.606]])}, 1000)
    assert (result.verdict, result.split_error) == ("cycling", pytest.approx(0.14, abs=1e-3))


def test_anothers_exploration_does_not_hide_clockwork():
    agents = {"hospital_0": Scripted([4] * 9 + [0]), "hospital_1": Explorer(6, 0.02)}
    assert run("busy", agents, 1000).verdict == "cycling"


def test_answering_each_others_experiments_is_not_cooperating():
    for result in compare("dilemma", "q-learning", 5000, 2, memory=1, workers=1).runs:
        last = result.history.tail(1250)
        assert len(last.groupby(["threshold_0", "threshold_1"])) > 30  # of 36: this is no cycle
        assert (result.verdict, result.reason) == ("moving", "North is still exploring.")


@pytest.mark.parametrize("seats", [("North", "South"), ("South", "North")])
def test_following_a_beginners_experiments_is_no_cycle(seats):
    result = run("busy", dict(zip(seats, ("q-learning", "logit"), strict=True)), 3000)
    assert (result.verdict, result.reason) == ("moving", f"{seats[0]} is still exploring.")
