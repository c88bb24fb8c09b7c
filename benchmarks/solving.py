"""The solver and the command. Give the Python that has ambulance-game 0.0.7, to compare with it."""

import json
import os
import subprocess
import sys
import tempfile

import numpy as np
from measuring import alone, hospital, seconds, show

from ambugym.core import Scenario, load_scenario, solve

PEER = """
import json, time
from ambulance_game.game import get_payoff_matrices
start = time.perf_counter()
tables = get_payoff_matrices(8, 3, 4, 1, 1.2, 8, 7, 20, 20, 10, 10, 3, alpha=0.5, use_cache=False)
print(json.dumps([time.perf_counter() - start, tables[2].tolist()]))
"""
TWENTY = Scenario(
    ambulance_rate=8,
    loss_weight=0.5,
    target_time=3,
    target_share=0.95,
    hospitals=[hospital(3, 1, 8, 20, 10), hospital(4, 1.2, 7, 20, 10)],
)


def of_capacity(size: int) -> Scenario:
    """The game of two hospitals of capacity 300, scaled."""
    scale = size / 300
    sites = [
        hospital(walk_ins * scale, rate, round(servers * scale), size, round(30 * scale))
        for walk_ins, rate, servers in ((45, 0.4, 165), (40, 0.42, 145))
    ]
    return load_scenario("city").changed(ambulance_rate=40 * scale, hospitals=sites)


def time_solving(scenario: Scenario) -> float:
    """Seconds, once the kernels are loaded."""
    solve("busy")
    found = []
    taken = seconds(lambda: found.append(solve(scenario)))
    (solution,) = found
    assert all(solution.nash_gap(each.strategies) < 1e-6 for each in solution.equilibria[:5])
    assert not solution.game.fits_in_table or np.isfinite(solution.payoffs).all()
    return taken


def time_tandem() -> float:
    """Seconds for a chain of 101,556 states."""
    from ambugym.core import queues

    queues.tandem(1, (2, 2), (1, 1), 2)
    return seconds(lambda: queues.tandem(80, (100, 50), (1, 0.8), 605, 0.5))


def time_command(words: str, repeats: int, **environment: str) -> float:
    """Seconds, from a shell's point of view."""
    command = [sys.executable, "-m", "ambugym.experiments.cli", *words.split()]
    with tempfile.TemporaryDirectory() as folder:
        settings = {"cwd": folder, "env": os.environ | environment, "capture_output": True}
        return seconds(lambda: subprocess.run(command, check=True, **settings), repeats)


def main() -> None:
    ours = seconds(lambda: solve(TWENTY), 200)
    show("20 x 20 game", f"{ours * 1e3:.2f} ms")
    if len(sys.argv) > 1:
        theirs, splits = json.loads(subprocess.check_output([sys.argv[1], "-c", PEER]))
        show("  ambulance-game, payoff tables alone", f"{theirs:.1f} s")
        show("  ratio", f"{theirs / ours:,.0f}", "5,000, and toward 20,000")
        show(
            "  largest difference in a split",
            f"{np.abs(solve(TWENTY).splits[0] - splits).max():.2g}",
        )
    city = load_scenario("city")
    ten = [
        city.hospitals[at % 2].model_copy(
            update={"walk_in_rate": city.hospitals[at % 2].walk_in_rate + 0.05 * at}
        )
        for at in range(10)
    ]
    for name, scenario, target in (
        ("city", city, "0.2 s, 200 MB"),
        ("region", load_scenario("region"), "10 s"),
        ("ten hospitals", city.changed(hospitals=ten, ambulance_rate=40.5), "30 s, 1,000 MB"),
        *((f"two of capacity {size}", of_capacity(size), "") for size in (30, 60, 150)),
        ("two of capacity 300", of_capacity(300), "10 s"),
    ):
        show(name, "{:.3g} s, {:.0f} MiB".format(*alone(time_solving, scenario)), target)
    show("tandem chain", "{:.2g} s, {:.0f} MiB".format(*alone(time_tandem)), "10 s, 1,000 MB")
    for words, target in (("solve busy", ""), ("learn busy", "40 s")):
        with tempfile.TemporaryDirectory() as cache:
            taken = time_command(words, 1, NUMBA_CACHE_DIR=cache)
        show(f"the first {words}, compiling", f"{taken:.1f} s", target)
    for words, repeats, target in (
        ("--help", 5, 0.5),
        ("solve busy", 3, 2),
        ("learn busy", 3, 8),
        ("design busy", 3, 10),
        ("design city", 3, 30),
    ):
        show(f"ambugym {words}", f"{time_command(words, repeats):.2f} s", f"{target} s")


if __name__ == "__main__":
    main()
