"""The typical figure of each queueing system, saved in a new folder in results."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ambugym.core import queues

figure = Figure((12, 3.8), layout="constrained")
demand, stuck, staffing = figure.subplots(1, 3)

rates = np.linspace(0.05, 1.2, 60)
for beds in (2, 3, 4):
    waits = [queues.tandem(rate, (2, beds), (1, 0.2), 10, 0.5).mean_wait for rate in rates]
    demand.plot(rates, waits, label=f"{beds} ward beds")
demand.set(
    title="A full ward raises the wait", xlabel="Arrivals an hour", ylabel="Mean wait (hours)"
)

hours = np.linspace(0, 120, 601)
for label, shifts in (("Always staffed", None), ("12 hours on, 12 off", (12, 12))):
    stuck.plot(hours, queues.deadlock(0.5, 0.6, 3, 0.3, shifts=shifts).cdf(hours), label=label)
stuck.set(title="Deadlock under shifts", xlabel="Hours", ylabel="Chance of deadlock by then")

servers = range(4, 11)
pairs = np.array([queues.preemptive_priority((1, 2.5), (1, 1), each).mean_wait for each in servers])
staffing.plot(servers, pairs[:, 1], "o-", label="Other patients")
staffing.plot(
    servers, [queues.mmc(3.5, 1, each).mean_wait for each in servers], "s-", label="No priority"
)
staffing.plot(servers, pairs[:, 0], "^-", label="Urgent patients")
staffing.set(title="What a server buys", xlabel="Servers", ylabel="Mean wait (hours)", yscale="log")

for plot in figure.axes:
    plot.legend(frameon=False)
Path("results").mkdir(exist_ok=True)
figure.savefig(path := Path(tempfile.mkdtemp(prefix="queues-", dir="results"), "queues.png"))
print(f"Saved {path}")
