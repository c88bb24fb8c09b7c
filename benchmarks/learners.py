"""How often each learner ends near an equilibrium. Rewrites its rows in docs/learners.md.

Give the names of some learners to measure only those. All take about two hours on two cores.
"""

import argparse
import re
import time
from pathlib import Path

import joblib
import numpy as np
from measuring import hospital

from ambugym.agents.catalogue import TABULAR
from ambugym.core import Scenario, load_scenario
from ambugym.experiments import run

PAGE = Path(__file__).parents[1] / "docs" / "learners.md"
NETWORKS = {name: name for name in ("ppo", "a2c", "dqn")} | {
    "sac": {"hospitals": "ppo", "distributor": "sac"}
}
PUBLISHED = [
    load_scenario("busy"),
    *(load_scenario("calm").changed(target_time=at) for at in (2, 1.7, 1.5)),
]


def random_scenario(seed: int) -> Scenario:
    """Two hospitals about the size of the published ones."""
    rng, hospitals = np.random.default_rng(seed), []
    for _ in range(2):
        servers, rate = int(rng.integers(1, 5)), rng.uniform(1, 3)
        capacity, parking = int(rng.integers(servers + 2, 13)), int(rng.integers(1, 7))
        hospitals.append(
            hospital(rng.uniform(0.1, 0.9) * servers * rate, rate, servers, capacity, parking)
        )
    full = sum(each.servers * each.service_rate for each in hospitals)
    return Scenario(
        ambulance_rate=rng.uniform(0.1, 0.9) * full,
        loss_weight=rng.uniform(),
        target_time=rng.uniform(1.5, 4),
        target_share=0.95,
        hospitals=hospitals,
    )


def one_run(name: str, scenario: Scenario | str, seed: int) -> tuple[float, bool, float, float]:
    """The Nash gap, whether it is on an equilibrium, the split's error, and the seconds taken."""
    start = time.perf_counter()
    result = run(scenario, NETWORKS.get(name, name), seed=seed)
    return result.nash_gap, result.on_equilibrium, result.split_error, time.perf_counter() - start


def row(name: str, scenarios: int) -> str:
    """One learner's line of the table."""
    seeds, large = (5, []) if name in NETWORKS else (20, ["city", "region"])
    groups = [[(scenario, seed) for seed in range(seeds)] for scenario in PUBLISHED]
    groups += [[(random_scenario(seed), seed) for seed in range(scenarios)]]
    groups += [[(scenario, seed) for seed in range(3)] for scenario in large]
    ends = [
        np.array(joblib.Parallel(-1)(joblib.delayed(one_run)(name, *each) for each in group))
        for group in groups
    ]
    published = np.concatenate(ends[:4])
    cells = [f"{each[:, 1].sum():.0f}/{seeds}" for each in ends[:4]]
    cells.append(f"{published[published[:, 1] == 1, 2].max(initial=0):.3f}")
    cells += [f"{(each[:, 0] < 0.01).sum()}/{len(each)}" for each in (published, ends[4])]
    cells += [f"{each[:, 0].max():.4f}" for each in ends[5:]] or ["-", "-"]
    return f"| `{name}` | {' | '.join(cells)} | {np.median(published[:, 3]):.2g} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("learners", nargs="*", default=[*TABULAR, *NETWORKS])
    parser.add_argument("--random", type=int, default=100, help="how many random scenarios")
    asked = parser.parse_args()
    for name in asked.learners:
        print(line := row(name, asked.random), flush=True)
        table, marker, rest = PAGE.read_text("utf-8").partition(
            "\n\n<!-- end of the measured rows -->"
        )
        table, found = re.subn(rf"(?m)^\| `{name}` \| \d+/.*$", line, table)
        PAGE.write_text(f"{table}{'' if found else chr(10) + line}{marker}{rest}", "utf-8")


if __name__ == "__main__":
    main()
