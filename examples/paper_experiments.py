"""The paper's experiments on busy. Players settle, the rules change, and they learn again.

Figures of strategies, blocking and the price of anarchy over time go to a new folder in results.
"""

import tempfile
from pathlib import Path

from ambugym.experiments import figures, run

EXPERIMENTS = {
    "more ambulances": {"ambulance_rate": 24},
    "one more server each": {"hospitals.0.servers": 4, "hospitals.1.servers": 3},
    "more capacity": {"hospitals.0.capacity": 7, "hospitals.1.capacity": 8},
    "more parking": {"hospitals.0.parking": 20, "hospitals.1.parking": 16},
    "a penalty": {"hospitals.0.penalties": {5: 0.0003}, "hospitals.1.penalties": {6: 0.0003}},
}

Path("results").mkdir(exist_ok=True)
folder = Path(tempfile.mkdtemp(prefix="paper-", dir="results"))
for name, change in EXPERIMENTS.items():
    result = run("busy", "replicator", rounds=4_000, changes={2_000: change})
    before, after = result.phases
    print(f"{name}: {before.thresholds} -> {after.thresholds}")
    print(f"  minutes held: {60 * before.mean_blocking:.0f} -> {60 * after.mean_blocking:.0f}")
    prices = (", ".join(f"{each:.2f}" for each in end.price_of_anarchy) for end in result.phases)
    print(f"  price of anarchy: {' -> '.join(prices)}")
    for other in after.equilibria:
        if other.thresholds not in (None, after.thresholds):
            print(
                f"  also an equilibrium: {other.thresholds}, {60 * other.mean_blocking:.0f} minutes"
            )
    figures.plot_strategies(result).savefig(folder / f"{name}, strategies.png")
    figures.plot_blocking(result).savefig(folder / f"{name}, blocking.png")
print(f"Figures are in {folder}")
