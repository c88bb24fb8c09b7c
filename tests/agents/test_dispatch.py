import gymnasium
import pytest
from oracles import dense_stationary

from ambugym.agents.dispatch import Optimal, evaluate, least_blocking, shortest_queue, static_split
from ambugym.core import InputError, load_scenario, solve


@pytest.fixture(scope="module")
def env():
    return gymnasium.make("ambugym/Dispatch-v0", scenario="busy", thresholds=(5, 6))


def cost_of(env, policy):
    estimate = evaluate(env, policy, ambulances=2500, replications=8)
    return estimate.mean, estimate.high - estimate.low


def test_simulating_the_optimal_policy_gives_its_computed_cost(env):
    optimal = Optimal(env)
    mean, width = cost_of(env, optimal)
    assert mean == pytest.approx(optimal.cost, abs=width)
    for baseline in (shortest_queue, least_blocking):
        mean, width = cost_of(env, baseline(env))
        assert optimal.cost < mean + width


def test_the_static_split_costs_what_the_chain_says(env):
    busy, expected = load_scenario("busy"), 0
    for site, threshold, share in zip(
        busy.hospitals, (5, 6), solve(busy).equilibria[0].split, strict=True
    ):
        table = dense_stationary(site, threshold, share * 10.7)
        held = table.sum(axis=1) @ range(len(table))
        expected += 0.9 * share * table[-1, threshold:].sum() + 0.1 * held / 10.7
    mean, width = cost_of(env, static_split(env))
    assert mean == pytest.approx(expected, abs=width)
    assert Optimal(env).cost < expected


def test_with_one_hospital_the_optimum_is_the_chains_cost():
    busy = load_scenario("busy")
    alone = busy.changed(hospitals=[busy.hospitals[0]], ambulance_rate=3)
    table = dense_stationary(alone.hospitals[0], 4, 3)
    expected = 0.9 * table[-1, 4:].sum() + 0.1 * (table.sum(axis=1) @ range(6)) / 3
    env = gymnasium.make("ambugym/Dispatch-v0", scenario=alone, thresholds=[4])
    assert Optimal(env).cost == pytest.approx(expected, rel=1e-7)


def test_the_optimum_refuses_what_it_cannot_solve():
    lifelike = load_scenario("busy").changed({"hospitals.0.service": {"distribution": "fixed"}})
    for scenario, thresholds, cause in (
        (lifelike, (5, 6), "service"),
        ("region", (9, 9, 9), "states"),
    ):
        with pytest.raises(InputError, match=cause):
            Optimal(gymnasium.make("ambugym/Dispatch-v0", scenario=scenario, thresholds=thresholds))
