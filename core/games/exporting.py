"""The hospitals' game, with the distributor's reply built in, in the forms of other tools."""

import os
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..atomic import atomic_file
from ..errors import InputError
from .game import Game

if TYPE_CHECKING:
    import nashpy


def nashpy_game(game: Game) -> "nashpy.Game":
    """A two-hospital game, with the first hospital's thresholds as the rows."""
    import nashpy

    if (hospitals := len(game.capacities)) != 2:
        raise InputError(
            f"Nashpy takes two players, but there are {hospitals} hospitals. Use to_nfg instead."
        )
    return nashpy.Game(*_with_exact_ties(game))


def write_nfg(game: Game, path: str | os.PathLike[str], overwrite: bool) -> None:
    """Write Gambit's payoff format: a line for each tuple, the first threshold changing fastest."""
    payoffs = _with_exact_ties(game)
    players = " ".join(f'"{label}"' for label in _labels(game.scenario.names))
    sizes = " ".join(map(str, game.capacities))
    header = f'NFG 1 R "ambugym: strategy i is threshold i" {{ {players} }} {{ {sizes} }}\n\n'
    with atomic_file(Path(path), overwrite=overwrite) as file:
        file.write(header.encode())
        for row in payoffs.T.reshape(-1, len(payoffs)):
            # Every digit, and no exponent, which not all readers take.
            numbers = (np.format_float_positional(payoff, trim="-") for payoff in row)
            file.write(f"{' '.join(numbers)}\n".encode())


def _with_exact_ties(game: Game) -> Floats:
    """The payoffs, with each that ties with a best reply made equal to it.

    Other tools compare exactly, so rounding would hide some equilibria from them.
    """
    payoffs = game.table.payoffs.copy()
    for hospital, own in enumerate(payoffs):
        best = own.max(hospital, keepdims=True)
        np.copyto(own, best, where=own >= best - game.tolerances[hospital])
    return payoffs


def _labels(names: Sequence[str]) -> list[str]:
    """The names without accents or what ends a label. Seats, if they clash or are not ASCII."""
    labels = []
    for name in names:
        apart = unicodedata.normalize("NFKD", name)  # accents come after their letters
        letters = (each for each in apart if not unicodedata.combining(each))
        kept = (each if each.isprintable() and each not in '"\\{}' else " " for each in letters)
        labels.append(" ".join("".join(kept).split()))
    if all(label and label.isascii() for label in labels) and len(set(labels)) == len(labels):
        return labels
    return [f"hospital_{index}" for index in range(len(names))]
