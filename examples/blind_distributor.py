"""The order of moves matters: a distributor that cannot see the thresholds changes the outcome.

A hospital that holds ambulances no longer sheds them in the same round, so its best reply changes.
"""

from ambugym.core import load_scenario
from ambugym.experiments import run

scenario = load_scenario("calm").changed(target_time=1.7)
for blind in (False, True):
    result = run(scenario, "fictitious-play", blind=blind)
    verdict = "backward induction" if result.on_equilibrium else "not backward induction"
    print(f"{'Blind' if blind else 'Sighted'} distributor: {result.thresholds}, {verdict}")
