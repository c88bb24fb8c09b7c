import itertools

import numpy as np
import pytest
from oracles import random_scenario

from ambugym.core import load_scenario, solve
from ambugym.experiments import compare_levers, design_incentive, place_servers

BUSY = load_scenario("busy")


def worst(scenario):
    return max(each.mean_blocking for each in solve(scenario).equilibria)


@pytest.mark.parametrize("scenario", [BUSY, *map(random_scenario, range(5))])
def test_no_smaller_fine_on_a_grid_meets_the_goal(scenario):
    found = design_incentive(scenario, learners=())
    goal = found.bound * (1 + 1e-9)
    if found.changes is None:
        failing = np.geomspace(1e-7, 100, 60)
    else:
        assert worst(scenario.changed(found.changes)) <= goal
        failing = np.linspace(0, 0.999 * found.size, 40 if found.size else 0)
    assert all(worst(scenario.changed(blocking_fine=fine)) > goal for fine in failing)


def test_no_random_penalties_of_a_smaller_total_meet_the_goal():
    found, rng = design_incentive(BUSY, "penalties", learners=()), np.random.default_rng(0)
    assert [each.thresholds for each in solve(BUSY.changed(found.changes)).equilibria] == [(6, 7)]
    for _ in range(150):
        amounts = rng.dirichlet(np.full(6, 0.2)) * 0.99 * found.size
        changes = {
            "hospitals.0.penalties": dict(zip((3, 4, 5), amounts[:3], strict=True)),
            "hospitals.1.penalties": dict(zip((4, 5, 6), amounts[3:], strict=True)),
        }
        assert worst(BUSY.changed(changes)) > found.bound * 1.001


@pytest.mark.parametrize("lever", ["fine", "penalties"])
def test_learners_confirm_the_design(lever):
    found = design_incentive(BUSY, lever, learners=["fictitious-play"], seeds=1, workers=1)
    assert found.trials[-1][1] == 1
    assert worst(BUSY.changed(found.confirmed)) == pytest.approx(found.bound)


def test_an_impossible_goal_and_one_already_met_are_said_so():
    impossible, met = (design_incentive(BUSY, bound=bound) for bound in (0.01, 5))
    assert (impossible.changes, met.changes) == (None, {})
    assert "No fine can do it" in impossible.summary
    assert "already" in met.summary


def test_levers_stand_beside_a_server():
    table = compare_levers(BUSY, learners=()).set_index("lever")
    assert table["meets_goal"][["no change", "fine", "penalties"]].tolist() == [False, True, True]
    assert table["equilibria"]["clock on arrival"] == "North 1, South 1"
    assert table["mean_blocking"]["one more server"] < table["mean_blocking"]["no change"]


def test_servers_go_where_blocking_at_equilibrium_is_least():
    tried = {
        added: worst(
            BUSY.changed({"hospitals.0.servers": 3 + added[0], "hospitals.1.servers": 2 + added[1]})
        )
        for added in itertools.product(range(4), repeat=2)
        if sum(added) == 3
    }
    assert place_servers(BUSY, 3).servers == min(tried, key=tried.get)
