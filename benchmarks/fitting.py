"""Fitting large logs, and the error of predicted waits on the published experiment."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import alone, seconds, show

from ambugym.core import Scenario
from ambugym.experiments import fit


def write_log(path: Path, millions: int, spelling: str | None) -> None:
    """Unsorted visits to ten sites over three years."""
    rng, size = np.random.default_rng(0), 1_000_000
    for part in range(millions):
        times = np.cumsum(
            [rng.integers(0, high, size) for high in (1095 * 86_400, 7200, 20_000)], 0
        )
        log = pd.DataFrame(
            {"site": rng.choice(list("ABCDEFGHIJ"), size), "priority": rng.integers(1, 6, size)}
        )
        log["mode"] = rng.choice(["ambulance", "walk-in"], size)
        for name, column in zip(("arrival", "start", "departure"), times, strict=True):
            log[name] = (column + 19_723 * 86_400).astype("datetime64[s]")
        log.to_csv(
            path, mode="a" if part else "w", header=not part, index=False, date_format=spelling
        )


def time_fit(path: Path) -> float:
    """Seconds, reading included."""
    return seconds(lambda: fit(path))


def prediction_errors() -> None:
    """Three classes on three servers, 200 of each class a run, with waits cut at 108 minutes."""
    from ambugym.experiments import predict_waits

    rates = {1 / 15: 1 / 20, 1 / 8: 1 / 7, 1 / 6: 1 / 4}
    classes = [
        {"share": arrivals / sum(rates), "service_rate": rate} for arrivals, rate in rates.items()
    ]
    site = {
        "walk_in_rate": sum(rates),
        "servers": 3,
        "capacity": 600,
        "parking": 0,
        "classes": classes,
    }
    scenario = Scenario(
        ambulance_rate=0,
        loss_weight=0.5,
        target_time=60,
        target_share=0.5,
        time_unit="minutes",
        hospitals=[site],
    )
    result = predict_waits(scenario, 0, [600], runs=2000, patients=200, each_class=True, cut=108)
    print(result.errors.round(2))
    error = f"{result.errors['error'][result.best]:.2f} minutes"
    show(f"{result.best}, with {result.share_cut:.1%} of waits cut", error, "6.5")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for millions, spelling, target in (
            (1, None, "10 s, 1,000 MB"),
            (1, "%d/%m/%Y %H:%M", "the same"),
            (10, None, "linear"),
        ):
            write_log(path := Path(folder, "log.csv"), millions, spelling)
            figures = "{:.1f} s, {:.0f} MiB".format(*alone(time_fit, path))
            show(f"{millions} million visits, dates as {spelling or 'ISO'}", figures, target)
    prediction_errors()


if __name__ == "__main__":
    main()
