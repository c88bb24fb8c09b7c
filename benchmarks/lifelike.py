"""How the equilibrium of city moves with lognormal stays and a daily cycle of arrivals."""

import numpy as np

from ambugym.core import load_scenario, solve

CYCLE = (1 + 0.5 * np.cos((np.arange(24) + 0.5 - 15) * np.pi / 12)).tolist()  # busiest at 15:00
LOGNORMAL = {"hospitals.*.service": {"distribution": "lognormal", "variation": 0.7}}
DAILY = {"hospitals.*.walk_in_profile": CYCLE, "ambulance_profile": CYCLE}

for name, changes in {
    "exact": {},
    "simulated": {"simulation.always": True},
    "lognormal stays": LOGNORMAL,
    "daily cycle": DAILY,
    "both": LOGNORMAL | DAILY,
}.items():
    solution = solve(load_scenario("city").changed(changes))
    for words, outcome in solution.describe():
        print(f"{name}: {words}; held {60 * outcome.mean_blocking:.1f} minutes")
    print(" ", *solution.notes, flush=True)
