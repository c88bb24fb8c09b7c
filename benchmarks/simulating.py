"""The simulator against Ciw, on one M/M/8/20 queue."""

from measuring import alone, hospital, seconds, show

from ambugym.core import Scenario
from ambugym.core.simulation import simulate

RATE = 7.0
QUEUE = Scenario(
    ambulance_rate=0,
    loss_weight=0.5,
    target_time=4,
    target_share=0.9,
    hospitals=[hospital(RATE, 1, 8, 20, 0)],
)


def ours(patients: float) -> None:
    """Simulate about this many arrivals."""
    simulate(QUEUE, [20], duration=patients / RATE / 2, warm_up=0, replications=2)


def theirs(patients: float) -> None:
    """The same in Ciw."""
    import ciw

    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(RATE)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[8],
        queue_capacities=[12],
    )
    ciw.seed(0)
    ciw.Simulation(network).simulate_until_max_time(patients / RATE)


def main() -> None:
    fast, slow = 1e7 / seconds(lambda: ours(1e7), 3), 1e5 / seconds(lambda: theirs(1e5), 3)
    show("patients a second", f"{fast:,.0f}; Ciw {slow:,.0f}")
    show("  ratio", f"{fast / slow:.0f}", "100")
    for patients in (1e6, 1e8):
        show(f"{patients:,.0f} patients", f"{alone(ours, patients)[1]:.0f} MiB", "flat")


if __name__ == "__main__":
    main()
