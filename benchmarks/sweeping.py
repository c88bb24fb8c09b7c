"""Games the size of busy a second on two cores, and the memory of the main process."""

import tempfile

from measuring import alone, seconds, show

from ambugym.experiments import Span, sweep


def timed(points: int) -> float:
    """Seconds for a whole sweep to disk, starting the workers included."""
    from joblib.externals.loky import get_reusable_executor

    vary = {
        "ambulance_rate": Span(1, 24, points // 1000),
        "target_time": Span(1, 4, 100),
        "loss_weight": Span(0, 1, 10),
    }
    with tempfile.TemporaryDirectory() as folder:
        taken = seconds(lambda: sweep("busy", vary, folder, workers=2))
    get_reusable_executor().shutdown()  # idle workers would keep this process alive
    return taken


def main() -> None:
    for points in (100_000, 1_000_000):
        taken, peak = alone(timed, points)
        show(f"{points:,} points", f"{points / taken:,.0f} a second, {peak:.0f} MiB", "1,500, flat")


if __name__ == "__main__":
    main()
