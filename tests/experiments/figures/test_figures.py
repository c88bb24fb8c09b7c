import itertools
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from oracles import random_scenario, reference_game

from ambugym.core import Scenario, load_scenario, solve
from ambugym.experiments import Span, figures, run, sweep
from ambugym.experiments.figures.catalogue import pictures
from ambugym.experiments.figures.stacking import wide_and_narrow
from ambugym.experiments.figures.style import brief_names
from ambugym.experiments.runs.results import Comparison


def test_the_heat_map_puts_each_hospital_on_its_own_axis():
    plot = figures.plot_game(
        solve("busy"), run("busy", {"hospital_0": "fixed(threshold=2)"}, 5)
    ).axes[2]
    shares = reference_game("busy")["share_to_first"]
    assert plot.collections[0].get_array()[6, 1] == pytest.approx(100 * shares[1][6])
    assert [line.get_xydata().tolist() for line in plot.lines] == [[[2, 6]], [[5, 6]]]


@pytest.mark.parametrize(
    "scenario",
    [
        random_scenario(0, 1),
        random_scenario(0, 6, largest=3),
        Scenario(**reference_game("no pure equilibrium")["scenario"]),
        load_scenario("busy").changed({"hospitals.*.parking": 0}, ambulance_rate=0),
    ],
)
def test_unusual_games_are_drawn(scenario):
    drawn = pictures(Comparison((run(scenario, "logit", 3),)))
    assert [each.name for each in drawn][-4:] == ["game", "strategies", "gap", "blocking"]


def test_a_sweep_is_drawn_in_minutes_with_failed_points_blank():
    result = sweep("busy", {"ambulance_rate": [10.7, -1], "hospitals.0.servers": Span(3, 4, 2)})
    values = figures.plot_sweep(result).axes[2].collections[0].get_array()
    assert values[0, 1] == pytest.approx(60 * solve("busy").equilibria[0].mean_blocking)
    assert values.mask[:, 0].all()


def test_losses_and_best_replies_are_those_of_the_reference_payoffs():
    plots = figures.plot_game(solve("busy")).axes
    for hospital, payoffs in enumerate(np.array(reference_game("busy")["payoffs"])):
        lost = 100 * (payoffs.max(hospital, keepdims=True) - payoffs) / np.ptp(payoffs)
        mesh = plots[hospital].collections[0]
        assert np.asarray(mesh.get_array()).T[lost > 0] == pytest.approx(lost[lost > 0], rel=1e-4)
        replies = plots[hospital].lines[hospital].get_xydata()
        assert replies.tolist() == (np.argwhere(lost == 0) + 1).tolist()


def test_the_colours_of_a_large_game_tell_the_top_apart():
    mesh = figures.plot_game(solve("city")).axes[0].collections[0]
    beside_the_equilibrium = mesh.get_array()[33 - 1, 43 - 1 : 43 + 3]
    assert np.diff(mesh.norm(beside_the_equilibrium)).min() > 0.05


def test_many_thresholds_are_pooled_beyond_those_near_the_ending():
    plot = figures.plot_strategies(run("city", {"hospitals": "replicator"}, 1500)).axes[0]
    chances = plot.collections[0].get_array()
    assert chances.shape[0] == 11
    assert np.asarray(chances.sum(axis=0)) == pytest.approx(1)
    assert chances[0, 0] == pytest.approx(38 / 60, abs=0.01)  # play starts evenly spread
    assert chances[5, -1] > 0.9
    assert {label.get_text() for label in plot.get_yticklabels()} == {"≤38", "43", "≥48"}


def legend_fits(figure):
    box = figure.legends[0].get_window_extent()
    return 0 <= box.x0 < box.x1 <= figure.bbox.x1


def boxes(figure):
    figure.draw_without_rendering()
    return [plot.bbox.frozen() for plot in figure.axes]


@pytest.mark.parametrize("draw", [figures.plot_strategies, figures.plot_blocking])
def test_long_names_neither_squash_plots_nor_cut_the_legend(draw):
    name, result = "University Teaching Hospital " * 6, run("busy", "logit", 20)
    named = run(load_scenario("busy").changed({"hospitals.0.name": name}), "logit", 20)
    usual, long = (
        draw(Comparison(tuple(replace(each, label=f"_{at} {label}") for at in range(2))))
        for each, label in ((result, "logit"), (named, name))
    )
    for before, after in zip(boxes(usual), boxes(long), strict=True):
        assert (after.size > 0.9 * before.size).all()
    assert legend_fits(long)
    wide_and_narrow(long)
    assert legend_fits(long)
    assert len(long.legends[0].get_texts()) == len(usual.legends[0].get_texts()) > 0


def test_a_figure_in_parts_is_not_stacked():
    figure = Figure()
    for part in figure.subfigures(1, 2):
        part.subplots()
    assert wide_and_narrow(figure)[1] is None


def test_stacked_plots_are_whole_and_labelled_and_do_not_overlap():
    figure = figures.plot_game(solve(random_scenario(0, 4, largest=3)))
    assert wide_and_narrow(figure)[1]
    whole = [plot.get_tightbbox() for plot in figure.axes]
    assert all(0 <= box.x0 < box.x1 <= figure.bbox.x1 and box.y0 >= 0 for box in whole)
    assert all(above.y0 >= below.y1 for above, below in itertools.pairwise(whole))
    assert all(plot.get_title() and plot.get_xlabel() and plot.get_ylabel() for plot in figure.axes)


@pytest.mark.parametrize(
    "names",
    [
        ("Queen Elizabeth Hospital", "Queen Elizabeth II Hospital"),
        ("Royal Stoke University Hospital", "Royal Stoke Community Hospital"),
        ("a" * 20 + "1" + "b" * 20, "a" * 20 + "2" + "b" * 20),
    ],
)
def test_long_names_stay_apart_when_shortened(names):
    labels = brief_names(names, 18)
    assert len(set(labels)) == 2
    assert max(map(len, labels)) <= 18
