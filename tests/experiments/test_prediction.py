import gymnasium
import pytest
from oracles import hospital

from ambugym.agents.dispatch import evaluate
from ambugym.core import Scenario
from ambugym.experiments import predict_waits, shortest_predicted_delay


def alone(site, **fields):
    return Scenario(
        hospitals=[site],
        ambulance_rate=0,
        loss_weight=0.5,
        target_time=4,
        target_share=0.5,
        **fields,
    )


def test_a_model_learns_the_exact_mean_wait_of_a_single_server():
    result = predict_waits(
        alone(hospital(0.8, 1, 1, 50, 0)), thresholds=[50], runs=60, models=["ridge"]
    )
    for inside in (2, 8):  # each patient ahead adds one mean service time
        seen = dict.fromkeys(result.features, 0) | {
            "inside": inside,
            "waiting_0": inside - 1,
            "serving_0": 1,
            "last_service_0": 1,
            "clock": 300,
        }
        assert result.models["ridge"].predict([list(seen.values())])[0] == pytest.approx(
            inside, rel=0.1
        )


def test_every_model_beats_a_constant_on_the_published_experiment():
    rates = {1 / 15: 1 / 20, 1 / 8: 1 / 7, 1 / 6: 1 / 4}
    classes = [
        {"share": arrivals / sum(rates), "service_rate": service}
        for arrivals, service in rates.items()
    ]
    site = {
        "walk_in_rate": sum(rates),
        "servers": 3,
        "capacity": 600,
        "parking": 0,
        "classes": classes,
    }
    result = predict_waits(
        alone(site, time_unit="minutes"),
        thresholds=[600],
        runs=40,
        patients=200,
        each_class=True,
        cut=108,
    )
    errors = result.errors
    assert (errors["error"].drop("constant") < errors["error"]["constant"]).all()
    assert (errors["error_without_cut"] > errors["error"]).all()
    assert errors["low"][result.best] < 7.1  # a forest's error on eight runs
    assert errors["high"][result.best] > 6.1  # the floor, which only leakage beats


def test_the_shortest_predicted_delay_beats_taking_turns():
    env = gymnasium.make("ambugym/Dispatch-v0", scenario="calm", thresholds=(3, 3))
    turns = iter([0, 1] * 2000)
    policies = shortest_predicted_delay(env, "tree", runs=20), lambda _: next(turns)
    predicted, blind = (
        evaluate(env, policy, ambulances=800, replications=3) for policy in policies
    )
    assert predicted.mean < blind.mean
