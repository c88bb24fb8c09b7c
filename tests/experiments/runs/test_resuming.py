"""No finished run is lost, however a study is stopped."""

import errno
import functools
import itertools
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from oracles import ROOT

from ambugym.agents import Agent, AgentError, Fixed, QLearning, load_agent
from ambugym.core import Game, InputError
from ambugym.experiments import compare, load_results, run, save_results, sweep, write_report

COMMAND = [sys.executable, "-m", "ambugym.experiments.cli"]
FINISHED = {"manifest.json", "runs.parquet", "equilibria.parquet", "history", "checkpoints"}

# While a file named "stop" exists, the run with the fourth seed meets the fate written in it.
FATED = """
import os, pathlib, signal, time
from ambugym.agents import Agent

class Fated(Agent):
    def start(self):
        stop = pathlib.Path(__file__).with_name("stop")
        if self.rng.bit_generator.seed_seq.entropy == 3 and stop.exists():
            if stop.read_text() == "die":
                os.kill(os.getpid(), signal.SIGKILL)
            time.sleep(120)

    def act(self, observation):
        return int(self.rng.integers(self.action_space.n))
"""


class Steady(Agent):
    def __init__(self, action):
        self._action = action  # private, so that its name does not show it

    def act(self, observation):
        return self._action


def fated(folder, fate):
    (folder / "fated.py").write_text(FATED)
    (folder / "stop").write_text(fate)
    return f"{folder / 'fated.py'}:Fated"


def assert_same_runs(found, expected):
    for one, other in zip(found, expected, strict=True):
        assert (one.agents, one.seed, one.verdict) == (other.agents, other.seed, other.verdict)
        assert (one.split, one.regrets) == (other.split, other.regrets)
        pd.testing.assert_frame_equal(one.history, other.history)
        pd.testing.assert_frame_equal(one.checkpoints, other.checkpoints)


def written(folder):
    """When each visible file was last written."""
    return {path: path.stat().st_mtime_ns for path in folder.rglob("[!.]*.*")}


@pytest.mark.parametrize(("stop", "workers"), [(signal.SIGKILL, 2), (signal.SIGINT, 1)])
def test_a_stopped_command_is_reported_in_part_and_resumes(tmp_path, stop, workers):
    agent, out = fated(tmp_path, "hang"), tmp_path / "results" / "busy-learn-1"
    study = functools.partial(compare, "busy", {"hospital_0": agent}, 50, 4, workers=1)
    command = [*COMMAND, "learn", "busy", "--seat", f"hospital_0={agent}", "--rounds", "50"]
    command += ["--seeds", "4", "--workers", str(workers)]
    # A shell's background job ignores Ctrl-C, and so would its children.
    hear = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, preexec_fn=hear)
    try:
        deadline = time.monotonic() + 120
        while len(list(out.glob("pending/run-*"))) < 3 and time.monotonic() < deadline:
            time.sleep(0.02)
        with pytest.raises(InputError, match="Another study is writing"):
            study(out=out)
    finally:
        process.send_signal(stop)
        said = process.communicate(timeout=60)[1].decode()
    assert "Traceback" not in said
    assert ("add --out results/busy-learn-1" in said) == (stop == signal.SIGINT)

    part, before = load_results(out), written(out / "history")
    assert ([each.seed for each in part.runs], part.missing) == ([0, 1, 2], 1)
    (tmp_path / "stop").unlink()
    resumed = study(out=out)
    assert before.items() < written(out / "history").items()
    alone = [run("busy", {"hospital_0": agent}, 50, seed) for seed in range(4)]
    assert_same_runs(resumed.runs, alone)
    assert_same_runs(load_results(out).runs, alone)
    assert {path.name for path in out.glob("[!.]*")} == FINISHED
    assert pd.read_parquet(out / "runs.parquet")["seed"].tolist() == [0, 1, 2, 3]


def test_a_disk_that_fills_at_any_write_loses_no_stored_run(tmp_path, monkeypatch):
    lineup = {"hospital_0": "exp3"}
    study = functools.partial(compare, "busy", lineup, 30, 2, workers=1, save_agents=True)
    whole, stored = study(out=tmp_path / "whole"), []
    # The manifest and the equilibria, five files for each run, and then runs.parquet.
    for room in range(2 + 2 * 5 + 1):
        out, writes = tmp_path / str(room), itertools.count()

        def sync(_, room=room, writes=writes):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, "No space left on device")

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", sync)
            with pytest.raises(InputError, match="No space left"):
                study(out=out)
        try:
            stored.append(len(load_results(out).runs))
        except InputError as error:
            assert "damaged" not in str(error)
            stored.append(0)
        study(out=out)
        assert_same_runs(load_results(out).runs, whole.runs)
        assert len(list(out.glob("agents/*"))) == 2
    assert stored == [0] * 7 + [1] * 5 + [2]


def test_a_finished_study_is_only_loaded(tmp_path):
    settings = {"out": tmp_path, "save_agents": True, "workers": 1}
    changes = {20: {"hospitals.0.penalties": {2: 0.1}}}

    def study():
        agents = [QLearning(step_up=0.2), {"hospital_0": Steady(2)}]
        return compare("busy", agents, 40, 2, changes=changes, **settings)

    first, before = study(), written(tmp_path)
    assert_same_runs(study().runs, first.runs)
    assert written(tmp_path) == before
    alone = {seat: QLearning(step_up=0.2) for seat in first.runs[1].agents}
    run("busy", alone, 40, 1, changes=changes)
    saved = load_agent(tmp_path / "agents" / "run-1-hospital_1.npz")
    np.testing.assert_equal(saved.state(), alone["hospital_1"].state())


@pytest.mark.parametrize(
    ("difference", "words"),
    [
        ({"scenario": "calm"}, "its scenario"),
        ({"changes": {5: {"target_time": 3}}}, "its changes"),
        ({"memory": 1}, "its options"),
        ({"agents": [{"hospital_0": Steady(2)}, "exp3"]}, "its agents"),
        ({"agents": ["exp3(forgetting=0.1)", {"hospital_0": Steady(2)}]}, "its agents"),
        ({"agents": ["exp3", {"hospital_0": Steady(3)}]}, "state of an agent"),
        ({"seeds": [1]}, "its seeds"),
        ({"rounds": 11}, "its rounds"),
        ({"history": 2}, "its history"),
        ({"save_agents": True}, "its save_agents"),
    ],
)
def test_a_different_study_is_refused_before_play(tmp_path, difference, words):
    asked = {"scenario": "busy", "agents": ["exp3", {"hospital_0": Steady(2)}], "rounds": 10}
    asked |= {"seeds": 1, "out": tmp_path, "workers": 1}
    compare(**asked)
    with pytest.raises(InputError, match=f"different study.*{words}"):
        compare(**asked | difference, progress=lambda *_: pytest.fail("Play began."))


def test_an_agent_that_has_learned_more_is_a_different_study(tmp_path):
    lineup = {"hospital_0": QLearning()}
    studies = [
        functools.partial(compare, "busy", lineup, 10, 1, out=tmp_path / "runs"),
        functools.partial(
            sweep, "busy", {"target_time": [2]}, tmp_path / "sweep", agents=lineup, rounds=10
        ),
    ]
    run("busy", lineup, 10)
    for study in studies * 2:
        study()
    run("busy", lineup, 10)
    for study in studies:
        with pytest.raises(InputError, match="different study"):
            study()


def test_a_model_of_the_same_name_is_a_different_study(tmp_path):
    def game(stretch):
        def model(scenario, hospital, threshold, rate):
            return scenario.hospitals[hospital].measures(threshold, rate, 2 * stretch)

        return Game("busy", model)

    for _ in range(2):
        compare(game(1), {}, 5, 1, out=tmp_path)
    with pytest.raises(InputError, match="agent or model"):
        compare(game(1.1), {}, 5, 1, out=tmp_path)


def test_a_study_in_which_no_run_finished_binds_no_folder(tmp_path):
    with pytest.raises(AgentError):
        compare("busy", {"hospital_0": Steady(99)}, 5, 2, workers=1, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_worker_that_dies_gets_one_sentence(tmp_path):
    lineup = {"hospital_0": fated(tmp_path, "die")}
    study = functools.partial(compare, "busy", lineup, 20, [0, 1, 2, 4, 5, 6, 7, 3], out=tmp_path)
    with pytest.raises(InputError, match=r"^A worker died[^.\n]*\.$"):
        study(workers=2)
    assert 1 <= load_results(tmp_path).missing < 8
    with pytest.raises(InputError, match="A worker died"):
        sweep("busy", {"target_time": [2]}, agents=lineup, rounds=20, seeds=4, workers=2)
    (tmp_path / "stop").unlink()
    assert len(study(workers=1).runs) == 8


def test_runs_are_the_same_when_this_process_shares_them_with_a_helper(tmp_path, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    monkeypatch.setattr("ambugym.experiments.runs.study._SECONDS_TO_START_WORKERS", 0)
    monkeypatch.setattr("ambugym.experiments.runs.study._SECONDS_IN_BATCH", 0.035)
    alone, steps = compare("busy", ["exp3", "logit"], 50, 10, workers=1), []
    compare(
        "busy", ["exp3", "logit"], 50, 10, out=tmp_path, progress=lambda done, _: steps.append(done)
    )
    assert_same_runs(load_results(tmp_path).runs, alone.runs)
    assert 2 < len(steps) < 20  # they came in batches


def test_dask_gives_the_local_runs_and_says_when_its_workers_are_gone(tmp_path, monkeypatch):
    import dask
    from distributed import Client, LocalCluster

    monkeypatch.setattr("ambugym.experiments.parallel._SECONDS_WITHOUT_WORKERS", 1)
    study = functools.partial(compare, "busy", ["exp3", {"hospital_0": lambda: Fixed(2)}], 50, 3)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=0, **settings) as cluster,
        Client(cluster) as client,
    ):
        address = cluster.scheduler_address
        with pytest.raises(InputError, match="cannot be set with scheduler"):
            study(scheduler=address, workers=2)
        with pytest.raises(InputError, match="has no workers"):
            study(scheduler=address)
        with pytest.raises(InputError, match="has no workers"):
            sweep("busy", {"target_time": [2]}, scheduler=address)
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--nthreads", "2"]
        (elsewhere := tmp_path / "worker").mkdir()
        worker = subprocess.Popen(command, cwd=elsewhere)
        try:
            client.wait_for_workers(1, timeout=120)
            monkeypatch.chdir(tmp_path)
            remote = study(scheduler=address, out="out", save_agents=True)
            with pytest.raises(InputError, match="A worker cannot import"):
                compare("busy", {"hospital_0": Steady(2)}, 5, 1, scheduler=address)
            with pytest.raises(InputError, match=r"Dask worker .* died"):
                compare("busy", {"hospital_0": fated(tmp_path, "die")}, 5, [3], scheduler=address)
        finally:
            worker.kill()
            worker.wait()
    assert_same_runs(remote.runs, study(workers=1).runs)
    assert len(list(tmp_path.glob("out/agents/*.npz"))) == 3 * (3 + 1)  # seeds x seats
    assert not (elsewhere / "out").exists()


@pytest.mark.usefixtures("undrawn")
def test_an_unfinished_folder_still_opens(tmp_path):
    part = load_results(ROOT / "tests" / "fixtures" / "unfinished-runs-v2")
    assert ([each.seed for each in part.runs], part.missing) == ([0, 1], 3)
    assert [each.thresholds for each in part.runs] == [(3, 6)] * 2
    write_report(part, tmp_path / "page")
    assert "3 of 5 runs are missing" in (tmp_path / "page").read_text()
    save_results(part, tmp_path / "copy")
    assert load_results(tmp_path / "copy").missing == 3


def test_a_study_keeps_the_rounds_that_are_asked_for(tmp_path):
    whole = run("busy", "exp3", 25, 1)
    for history, kept in ((False, []), (10, [9, 19])):
        study = compare("busy", "exp3", 25, 2, history=history, out=tmp_path / str(history))
        expected = whole.history.iloc[kept].reset_index(drop=True)
        for result in (study.runs[1], load_results(tmp_path / str(history)).runs[1]):
            pd.testing.assert_frame_equal(result.history, expected)
            assert (result.rounds, result.nash_gap) == (25, whole.nash_gap)


def test_histories_that_cannot_fit_together_are_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="history=False"):
        compare("busy", "exp3", 5_000_000, 100_000, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())
