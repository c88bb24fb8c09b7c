import functools
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from oracles import dense_minutes, dense_split, reference, reference_game

from ambugym.core import InputError, Scenario, load_scenario, solve
from ambugym.experiments import Span, run, sweep


def test_each_row_is_the_published_game():
    table = sweep("calm", {"target_time": [2, 1.7, 1.5]}).table
    for row, case in zip(
        table.itertuples(), ["calm", "calm, target 1.7", "calm, target 1.5"], strict=True
    ):
        game = reference_game(case)
        assert [[row.threshold_0, row.threshold_1]] == game["pure_equilibria"]
        assert row.split_0 == pytest.approx(
            game["share_to_first"][row.threshold_0 - 1][row.threshold_1 - 1]
        )


def test_an_invalid_point_becomes_a_row_with_its_error():
    table = sweep("busy", {"hospitals.0.servers": [99, 3], "clock": ["arrival", "never"]}).table
    assert table["error"].notna().tolist() == [True, True, False, True]
    assert "servers is 99" in table["error"][0]
    assert table["threshold_0"][2] == 1


def test_a_misspelt_key_stops_the_sweep_at_once():
    with pytest.raises(InputError, match="Did you mean 'target_time'"):
        sweep("busy", {"target_tim": [1, 2]})


def test_learning_at_each_point_matches_a_single_run():
    table = sweep("busy", {"target_time": [2]}, agents="exp3", rounds=40, seeds=2, workers=1).table
    assert table["nash_gap"].tolist() == [run("busy", "exp3", 40, seed).nash_gap for seed in (0, 1)]


def test_a_different_sweep_into_the_folder_is_refused(tmp_path):
    sweep("busy", {"target_time": [2, 3]}, tmp_path)
    for scenario, values in (("calm", [2, 3]), ("busy", [2, 4])):
        with pytest.raises(InputError, match="different study"):
            sweep(scenario, {"target_time": values}, tmp_path)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_resumes_with_every_row_once(tmp_path, stop):
    command = [sys.executable, "-m", "ambugym.experiments.cli", "sweep", "busy", "--workers", "2"]
    command += ["--vary", "ambulance_rate=1:20:960", "--out", str(tmp_path)]
    # A shell's background job ignores Ctrl-C, and so would its children.
    hear = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    process = subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=hear)
    deadline = time.monotonic() + 120
    while not any(tmp_path.glob("results/part-*")) and time.monotonic() < deadline:
        time.sleep(0.005)
    process.send_signal(stop)
    assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert 0 < len(pd.read_parquet(tmp_path / "results")) < 960
    sweep("busy", {"ambulance_rate": Span(1, 20, 960)}, tmp_path, workers=1)
    assert sorted(pd.read_parquet(tmp_path / "results")["point"]) == list(range(960))


def test_dask_gives_the_local_table_even_when_a_worker_is_killed():
    from distributed import Client, LocalCluster

    vary = {"ambulance_rate": Span(1, 20, 40), "hospitals.0.servers": range(2, 8)}
    settings = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with LocalCluster(n_workers=0, **settings) as cluster, Client(cluster) as client:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--nthreads", "1"]
        workers = [subprocess.Popen(command) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            whole = sweep("busy", vary, scheduler=address).table
            wounded = sweep(
                "busy", vary, scheduler=address, progress=lambda done, _: done and workers[0].kill()
            ).table
            assert workers[0].wait(10) == -signal.SIGKILL
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    local = sweep("busy", vary, workers=1).table
    assert whole.equals(local)
    assert wounded.equals(local)


def test_the_range_of_blocking_covers_mixed_equilibria():
    case = reference("hard_games")[1]  # it has one equilibrium, which is mixed
    scenario, ((first, second),) = Scenario(**case["scenario"]), case["equilibria"]
    cells = {(int(a), int(b)): first[a] * second[b] for a in first for b in second}
    plays = [(chance, cell, dense_split(scenario, cell)) for cell, chance in cells.items()]
    (row,) = sweep(scenario, {"blocking_fine": [0]}).table.itertuples()
    assert 60 * row.worst_blocking == pytest.approx(dense_minutes(scenario, plays), rel=1e-6)
    several = Scenario(**reference("hard_games")[5]["scenario"])
    assert sweep(several, {"time_unit": ["hours"]}).table["equilibria"].tolist() == [3]


def test_a_key_that_a_later_one_undoes_is_refused_but_not_an_exception_to_all():
    for later in ("hospitals.*.servers", "hospitals.North.servers"):
        with pytest.raises(InputError, match=r"hospitals\.0\.servers would have no effect"):
            sweep("busy", {"hospitals.0.servers": [4, 5], later: [2]})
    table = sweep("busy", {"hospitals.*.servers": [2], "hospitals.0.servers": [4]}).table
    direct = load_scenario("busy").changed({"hospitals.0.servers": 4, "hospitals.1.servers": 2})
    assert table["mean_blocking"][0] == solve(direct).equilibria[0].mean_blocking


def test_a_row_with_several_equilibria_shows_the_range_of_their_minutes():
    solution = solve(load_scenario("busy").changed(blocking_fine=0.01))
    minutes = [60 * each.mean_blocking for each in solution.equilibria]
    shown = sweep("busy", {"blocking_fine": [0.01]})._repr_html_()
    assert f"{min(minutes):.1f} to {max(minutes):.1f}" in shown
