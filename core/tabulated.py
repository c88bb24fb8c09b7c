"""Hospitals whose measures come from a table: those of the simulator, or of a user's model."""

from typing import Protocol

import numpy as np

from .arrays import Floats, Ints
from .errors import InputError
from .measures import LOST_AMBULANCES, MEAN_HELD, WITHIN_TARGET, Measures, with_logarithms
from .scenario import Scenario

MODEL_RATES = 129  # ambulance rates at which a user's model is asked


class HospitalModel(Protocol):
    """All that the game needs to know about hospitals. Any function of this shape will do."""

    def __call__(
        self, scenario: Scenario, hospital: int, threshold: int, ambulance_rate: float
    ) -> Measures:
        """The measures of `scenario.hospitals[hospital]` when it receives `ambulance_rate`.

        The model decides what `scenario.clock` and `scenario.count_lost` mean for
        `within_target`. Penalties and fines are applied by the game.
        """


class TabulatedHospital:
    """Measures between tabulated ambulance rates, by shape-preserving cubic interpolation."""

    def __init__(self, full_rate: float, values: Floats) -> None:
        """`values` is [threshold - 1, even grid of rates from 0 to `full_rate`, measure]."""
        from scipy.interpolate import PchipInterpolator

        self._panels = values.shape[1] - 1
        self._per_rate = self._panels / full_rate if full_rate else 0.0
        self._unknown = np.asarray(np.isnan(values).any(axis=1))
        curves = PchipInterpolator(np.arange(self._panels + 1), np.nan_to_num(values), axis=1)
        self._cubics = curves.c  # [power, panel, threshold - 1, measure]

    def rows(self, thresholds: Ints, rates: Floats) -> Floats:
        """A row of measures for each pair of a threshold and an ambulance rate."""
        places = rates * self._per_rate
        panels = np.minimum(places.astype(np.int64), self._panels - 1)
        along = (places - panels)[:, None]
        cubic, square, linear, constant = self._cubics[:, panels, thresholds - 1]
        values = np.maximum(((cubic * along + square) * along + linear) * along + constant, 0)
        values[self._unknown[thresholds - 1]] = np.nan
        return with_logarithms(values)


def tabulate_model(model: HospitalModel, scenario: Scenario, hospital: int) -> TabulatedHospital:
    """Ask a user's model about every threshold, on a grid of ambulance rates."""
    rates = np.linspace(0, scenario.ambulance_rate, MODEL_RATES).tolist()
    values = [
        [_checked(model, scenario, hospital, threshold, rate) for rate in rates]
        for threshold in range(1, scenario.hospitals[hospital].capacity + 1)
    ]
    return TabulatedHospital(scenario.ambulance_rate, np.array(values, float))


def _checked(
    model: HospitalModel, scenario: Scenario, hospital: int, threshold: int, rate: float
) -> Measures:
    measures = model(scenario, hospital, threshold, rate)
    where = f"for hospital {hospital} at threshold {threshold} and ambulance rate {rate:g}"
    if not isinstance(measures, Measures):
        raise InputError(f"The model returned {measures!r} {where}, but must return Measures.")
    for column, value in enumerate(measures[: MEAN_HELD + 1]):
        share = column in (WITHIN_TARGET, LOST_AMBULANCES)
        if not 0 <= value <= (1 + 1e-9 if share else 1e300):
            raise InputError(
                f"The model gave {Measures._fields[column]} = {value} {where}, but it must be "
                + ("from 0 to 1." if share else "finite and at least 0.")
            )
    return measures
