import contextlib
import csv
import html
import io
import json
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from oracles import ROOT, reference_game

from ambugym.agents.catalogue import TABULAR
from ambugym.core import InputError
from ambugym.experiments import load_results
from ambugym.experiments.cli import main
from ambugym.experiments.cli.parsing import schedule
from ambugym.experiments.learner_notes import DIFFERENCES

SPLIT = reference_game("busy")["share_to_first"][4][5]
AWKWARD = "=<script>alert(1)</script> $\\frac{ [bold]_\x1b[31m$"


@pytest.fixture
def ambugym(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(words, *more, status=0):
        monkeypatch.setattr(sys, "argv", ["ambugym", *words.split(), *more])
        out, err = io.StringIO(), io.StringIO()
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            pytest.raises(SystemExit) as ended,
        ):
            main()
        assert ended.value.code == status, err.getvalue()
        return (
            err.getvalue()
            if status
            else json.loads(out.getvalue())
            if "--json" in words
            else out.getvalue()
        )

    return call


def test_solve(ambugym):
    (equilibrium,) = ambugym("solve busy --json")["equilibria"]
    assert (equilibrium["thresholds"], equilibrium["strategies"][0]) == ([5, 6], [0, 0, 0, 0, 1, 0])
    assert equilibrium["split"] == pytest.approx([SPLIT, 1 - SPLIT])
    assert "Equilibrium: North 3, South 5" in ambugym(
        "solve calm --set target_time=1.7 --figure a.svg"
    )
    assert re.search(r"North +53\.4 .* 3\.009", ambugym("solve busy"))


def test_a_tie_shows_the_range_of_its_figures(ambugym, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    shown = ambugym(
        "solve busy --set hospitals.0.walk_in_rate=3 --set hospitals.1.walk_in_rate=4.5 "
        "--set ambulance_rate=0.1 --set loss_weight=0.97 --set target_time=3"
    )
    assert "North 6, South 1 to 7" in shown
    assert re.search(r"(?m)^South .* 1\.000 to 242\.3", shown)


@pytest.mark.usefixtures("undrawn")
def test_learn_leads_with_the_verdict_and_says_what_to_do(ambugym, tmp_path):
    words = "learn busy --agents q-learning --rounds 100 --seeds 2 --workers 1 --out"
    shown = " ".join(ambugym(f"{words} o").split())
    assert re.search(r"q-learning moving . of 2 [+-]\d", shown)
    assert "more rounds (--rounds)" in shown
    assert "more rounds (--rounds)" in (tmp_path / "o" / "report.html").read_text()
    for table in (pd.read_parquet("o/runs.parquet"), pd.read_csv("o/runs.csv")):
        assert table["verdict"].tolist() == ["moving"] * 2
    data = ambugym(f"{words} p --json")
    first = data["runs"][0]
    assert {first["verdict"], first["phases"][0]["verdict"], data["summary"][0]["verdict"]} == {
        "moving"
    }


def test_learn_saves_everything_and_never_overwrites(ambugym, tmp_path):
    data = ambugym("learn busy --rounds 400 --seeds 2 --workers 1 --json --save-agents")
    assert len(data["runs"]) == 8
    assert data["runs"][0]["thresholds"] == data["equilibria"][0]["thresholds"] == [5, 6]
    assert {"agents", "seed", "split", "nash_gap"} <= data["runs"][0].keys()
    folder = tmp_path / data["out"]
    assert {path.stem for path in folder.glob("*.png")} == {"strategies", "gap", "game", "blocking"}
    assert "never overwritten" in ambugym("learn busy --out", data["out"], status=2)
    saved = f"hospital_0={folder}/agents/run-0-hospital_0.npz(frozen=true)"
    assert "busy-learn-2" in ambugym("learn busy --rounds 5 --seeds 1 --seat", saved)


@pytest.mark.usefixtures("undrawn")
def test_the_same_command_reports_again_and_a_part_says_what_is_missing(ambugym, tmp_path):
    words = "learn busy --agents exp3 --rounds 20 --seeds 2 --no-history --json --out o"
    assert ambugym(words) == ambugym(words)
    assert pd.read_parquet("o/history").empty
    assert "history=False" in (tmp_path / "o" / "report.html").read_text()
    part = ROOT / "tests" / "fixtures" / "unfinished-runs-v2"
    assert "3 of 5 runs are missing" in ambugym("report --out page.html", str(part))


@pytest.mark.usefixtures("undrawn")
def test_a_users_agent_with_options_seeds_and_workers(ambugym, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from ambugym.agents import Agent\n"
        "class Mine(Agent):\n"
        "    def __init__(self, action=0): self.action = action\n"
        "    def act(self, observation):\n"
        "        print('chatter')\n"
        "        return self.action\n"
    )
    data = ambugym(
        "learn busy --hospitals mine.py:Mine(action=2) --rounds 3 --seeds 2 --workers 2 --json"
    )
    assert [run["thresholds"] for run in data["runs"]] == [[3, 3]] * 2


@pytest.mark.usefixtures("undrawn")
def test_a_users_model_reaches_solve_learn_and_sweep(ambugym, tmp_path):
    (tmp_path / "model.py").write_text(
        "def exact(scenario, hospital, threshold, rate):\n"
        "    return scenario.hospitals[hospital].measures(threshold, rate, scenario.target_time)\n"
    )
    assert "exact, interpolated" in ambugym("solve busy --model model.py:exact --json")["models"][0]
    data = ambugym("learn busy --model model.py:exact --agents logit --rounds 300 --seeds 1 --json")
    assert data["runs"][0]["thresholds"] == [5, 6]
    ambugym("sweep busy --model model.py:exact --vary ambulance_rate=10.7,24 --workers 2 --out s")
    assert pd.read_parquet("s/results")["threshold_1"].tolist() == [6, 6]


def test_names_stay_text_everywhere(ambugym, tmp_path):
    shown = ambugym(
        "learn busy --agents logit --rounds 40 --seeds 1 --change 20:target_time=3 --out o --set",
        f"hospitals.0.name={AWKWARD}",
    )
    assert "[bold]" in shown
    assert "\x1b" not in shown
    page = (tmp_path / "o" / "report.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    with (tmp_path / "o" / "runs.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["equilibria"].startswith(f"'{AWKWARD}")


@pytest.mark.parametrize(
    "command",
    [
        "learn calm --agents exp3 --rounds 40 --seeds 2 --memory 1 --history 7 --change "
        "20:hospitals.0.penalties={2=0.1}",
        "sweep calm --vary target_time=1:2:3 --vary hospitals.0.servers=2,3",
        "sweep calm --vary clock=arrival,handover --agents exp3 --rounds 20 --seeds 2",
    ],
)
@pytest.mark.usefixtures("undrawn")
def test_the_reports_script_reproduces_its_results(ambugym, tmp_path, command):
    ambugym(f"{command} --workers 1 --out o")
    page = (tmp_path / "o" / "report.html").read_text()
    scenario, typed, script = map(html.unescape, re.findall(r"(?s)<pre>(.*?)</pre>", page))
    assert typed.replace("'", "").startswith(f"ambugym {command}")
    (tmp_path / "scenario.toml").write_text(scenario)
    exec(script, made := {})
    if "runs" in made:
        pairs = zip(made["runs"], load_results("o").runs, strict=True)
        assert all(again.history.equals(stored.history) for again, stored in pairs)
    else:
        assert made["result"].table.equals(pd.read_parquet("o/results"))


def test_simulate(ambugym, tmp_path):
    data = ambugym("simulate busy --thresholds 5,6 --duration 500 --records --out o --json")
    estimate = data["hospitals"][0]["mean_blocking"]
    assert estimate["mean"] == pytest.approx(
        data["exact"][0]["mean_blocking"], abs=estimate["high"] - estimate["low"]
    )
    assert len(pd.read_parquet("o/records.parquet")) == sum(
        each["arrived"] for each in data["patients"]
    )
    assert "covers service" in ambugym(
        "simulate busy --thresholds 5,6 --split 0.5,0.5 --duration 100 --set "
        "hospitals.0.service.distribution=fixed"
    )


def test_a_simulations_report_repeats_it_and_can_be_written_again(ambugym, tmp_path):
    shown = ambugym("simulate busy --duration 50 --warm-up 0 --replications 2 --seed 3 --out o")
    assert shown.index("warm-up is too short") < shown.index("Minutes held")
    page = (tmp_path / "o" / "report.html").read_text()
    scenario, _, script = map(html.unescape, re.findall(r"(?s)<pre>(.*?)</pre>", page))
    (tmp_path / "scenario.toml").write_text(scenario)
    exec(script, made := {})
    assert made["result"].patients == load_results("o").patients
    ambugym("report o --out again.html")
    again = (tmp_path / "again.html").read_text()
    assert again.split("<pre>")[0] == page.split("<pre>")[0]
    assert "never overwritten" in ambugym("simulate busy --out o", status=2)


def test_an_earlier_simulation_gets_its_figure_and_a_warning(ambugym, tmp_path):
    shutil.copy(ROOT / "docs" / "game.png", tmp_path / "simulation.png")
    assert "neither the estimates nor the scenario" in " ".join(ambugym("report .").split())
    page = (tmp_path / "report.html").read_text()
    assert "data:image/png" in page
    assert "<table" not in page
    with pytest.raises(InputError, match="Simulate again"):
        load_results(tmp_path)


@pytest.mark.usefixtures("undrawn")
def test_a_warning_comes_before_the_tables(ambugym, tmp_path):
    shown = ambugym("learn busy --set target_time=200 --agents logit --rounds 9 --seeds 1 --out o")
    for text in (shown, (tmp_path / "o" / "report.html").read_text()):
        assert text.index("flat to rounding") < text.index("Where play ended")


def test_tournament_design_and_report(ambugym, tmp_path):
    shown = ambugym(
        "tournament busy --agents logit --agents exp3 --rounds 30 --seeds 2 --workers 1 --out t"
    )
    assert shown.startswith("Ranking")
    assert (tmp_path / "t" / "tournament.png").exists()
    assert "already exists" in ambugym("report t", status=2)
    assert "Wrote" in ambugym("report t --overwrite")
    assert "none found" in ambugym("design busy --minutes 1")


@pytest.mark.usefixtures("undrawn")
def test_from_a_log_to_learning_in_two_commands(ambugym, tmp_path):
    from ambugym.core.simulation import simulate

    simulate("calm", duration=900, replications=2, records=True).visit_log().to_csv(
        "log.csv", index=False
    )
    shown = ambugym("fit log.csv --out s.toml --servers 2,3")
    assert "ASSUMED --capacity" in shown
    assert "ASSUMED --servers" not in shown
    assert (tmp_path / "s.png").exists()
    assert ambugym("learn s.toml --agents logit --rounds 50 --seeds 1 --json")["runs"]
    assert "already exists" in ambugym("fit log.csv --out s.toml", status=2)
    assert [site["name"] for site in ambugym("fit log.csv --where site=south --json")["sites"]] == [
        "South"
    ]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve busy --set target_share=95", "target_share is 95, but must be a share from 0 to 1"),
        ("solve busy --set ambulance_rate=nan", "ambulance_rate is nan"),
        ("solve busy --set hospitals.0.server=2", "Did you mean 'servers'"),
        ("solve busy --set hospitals.0.capacity=1000000000", "from 1 to 2,000"),
        ("solve busy --set oops", "KEY=VALUE"),
        ("solve missing.toml", "neither a file nor a built-in"),
        ("solve busy --figure a.txt", ".png"),
        ("learn busy --agents replicater", "Did you mean 'replicator'"),
        ("learn busy --hospitals missing.py:A", "names no file"),
        ("learn busy --rounds 0", "rounds is 0"),
        ("learn busy --workers 0", "workers is 0"),
        ("learn busy --history 0", "history is 0"),
        ("tournament busy --history 5 --no-history", "cannot both"),
        ("learn busy --change soon:target_time=3", "ROUND:KEY=VALUE"),
        ("sweep busy --vary target_time=1:2", "START:STOP:COUNT"),
        ("sweep busy --vary target_time=1,2 --rounds 5", "need agents"),
        ("simulate busy --thresholds 5", "one for each of 2"),
        ("simulate busy --duration 0.01", "too short"),
        ("fit missing.csv", "Cannot read"),
        ("fit missing.csv --servers 3", "needs --out"),
        ("report .", "holds no results"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_nothing(ambugym, tmp_path, command, message):
    error = ambugym(command, status=2)
    assert message in error
    assert error.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_without_the_extras_a_request_says_how_to_install_them(tmp_path):
    extras = ["stable_baselines3", "torch", "distributed", "sklearn"]
    hidden = f"import sys; sys.modules.update(dict.fromkeys({extras}))"
    code = f"{hidden}\nfrom ambugym.experiments.cli import main; main()"

    def call(words):
        return subprocess.run(
            [sys.executable, "-c", code, *words.split()],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )

    refused = call("learn busy --agents ppo")
    assert (refused.returncode, 'pip install ".[sb3]"' in refused.stderr) == (2, True)
    assert call("learn busy --agents logit --rounds 9 --seeds 1").returncode == 0


def test_help_loads_no_heavy_library():
    code = "import sys, ambugym.experiments.cli; print({'numpy', 'pandas'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.usefixtures("undrawn")
def test_the_help_the_report_and_the_manual_say_how_learners_are_tuned(ambugym, tmp_path):
    assert DIFFERENCES.keys() == TABULAR.keys()
    shown = re.sub(r"\s", "", ambugym("learn --help"))
    manual = (ROOT / "docs" / "learners.md").read_text("utf-8")
    for words in DIFFERENCES.values():
        assert words.replace(" ", "") in shown
        assert words in manual
    ambugym("learn busy --hospitals q-learning(step_up=0.2) --rounds 30 --seeds 1 --out o")
    page = html.unescape((tmp_path / "o" / "report.html").read_text())
    assert [name for name, words in DIFFERENCES.items() if words in page] == ["q-learning"]


def test_a_figure_is_replaced_only_when_asked(ambugym, tmp_path):
    (tmp_path / "game.svg").write_text("mine")
    assert "--overwrite" in ambugym("solve busy --figure game.svg", status=2)
    assert (tmp_path / "game.svg").read_text() == "mine"
    ambugym("solve busy --figure game.svg --overwrite")
    assert "<svg" in (tmp_path / "game.svg").read_text()


def test_a_warning_comes_before_the_table_that_it_undermines(ambugym):
    shown = ambugym("solve busy --set target_time=0.5")
    assert shown.index("cannot reach") < shown.index("Ambulances")


@pytest.mark.usefixtures("undrawn")
def test_simulate_warns_of_the_scenario_too(ambugym):
    shown = ambugym("simulate busy --set hospitals.1.name=North --duration 50 --replications 2")
    assert shown.index("are called North") < shown.index("North (0)")


def test_a_comma_in_a_list_of_values_is_not_taken_silently_for_a_thousand(ambugym):
    assert "a comma ends a number" in ambugym("sweep busy --vary target_share=2,002", status=2)


@pytest.mark.usefixtures("undrawn")
def test_hospitals_by_name_and_counts_as_typed(ambugym):
    words = "learn busy --json --seat South=exp3 --rounds 1,200 --seeds 1e0"
    (run,) = ambugym(f"{words} --change 1e3:hospitals.North.servers=4 --out here")["runs"]
    assert run["agents"]["hospital_1"] == "exp3" != run["agents"]["hospital_0"]
    before, after = load_results("here").runs[0].phases
    assert (before.end, after.end, after.scenario.hospitals[0].servers) == (1000, 1200, 4)
    assert "twice" in ambugym(f"{words} --seat hospital_1=logit", status=2)
    assert "'North'" in ambugym("learn busy --seat Nort=exp3", status=2)


@pytest.mark.parametrize("typed", ["100000", "100,000", "1,00,000", "10_0000", "1e5"])
def test_the_round_of_a_change_is_grouped_in_any_way(typed):
    assert schedule([f"{typed}:target_time=3"]) == {100_000: {"target_time": 3}}
