"""An equilibrium of a small game of any number of players, by following logit equilibria.

At precision L, each player's strategy is softmax(L x its expected payoffs). From L = 0 those fixed
points form a path that tends to a Nash equilibrium (McKelvey and Palfrey, 1995). The path can turn
back in L, so it is followed by its length, with a tangent step and Newton corrections.
"""

import itertools
import math

import numpy as np

from ..arrays import Floats

_FIRST_PRECISION, _LAST_PRECISION = 0.01, 1e11
_MAX_STEPS, _MAX_CORRECTIONS, _LONGEST_STEP, _SHORTEST_STEP = 3000, 6, 0.5, 1e-9


def trace_logit_path(payoffs: Floats) -> list[Floats]:
    """The furthest profile reached on a table [player, *actions] whose payoffs span about 1."""
    sizes = payoffs.shape[1:]
    # A point is every probability, then log L.
    point = np.concatenate(
        [*(np.full(size, 1 / size) for size in sizes), [math.log(_FIRST_PRECISION)]]
    )
    last = np.eye(len(point))[-1]
    tangent, step, furthest = last, 0.1, point
    for _ in range(_MAX_STEPS):
        reached = _corrected(payoffs, point + step * tangent, tangent)
        if reached is not None:
            following, bordered = reached
            turned = np.linalg.solve(bordered, last)
            turned /= np.linalg.norm(turned)
        # A sharp turn or a long correction may be a jump to another branch.
        if (
            reached is None
            or turned @ tangent < 0.95
            or np.linalg.norm(following - point) > 1.2 * step + 0.01
        ):
            step /= 2
        else:
            point, tangent, step = following, turned, min(1.6 * step, _LONGEST_STEP)
            furthest = max(furthest, point, key=lambda each: each[-1])
        if step < _SHORTEST_STEP or point[-1] > math.log(_LAST_PRECISION):
            break
    return np.split(furthest[:-1], np.cumsum(sizes)[:-1])


def _corrected(payoffs: Floats, point: Floats, tangent: Floats) -> tuple[Floats, Floats] | None:
    """The point of the path across from `point`, with the Jacobian there above the tangent."""
    for _ in range(_MAX_CORRECTIONS):
        if not (np.abs(point[:-1]).max() < 2 and abs(point[-1]) < 50):
            break
        residual, jacobian = _equations(payoffs, point)
        bordered = np.vstack([jacobian, tangent])
        try:
            correction = np.linalg.solve(bordered, np.append(residual, 0))
        except np.linalg.LinAlgError:
            break
        point = point - correction
        if np.abs(residual).max() < 1e-8 + 1e-15 * math.exp(
            min(point[-1], 50)
        ):  # rounding grows with L
            return point, bordered
    return None


def _equations(payoffs: Floats, point: Floats) -> tuple[Floats, Floats]:
    """Each probability less its logit reply, and the derivatives of that."""
    edges, precision = itertools.accumulate(payoffs.shape[1:], initial=0), math.exp(point[-1])
    blocks = list(itertools.starmap(slice, itertools.pairwise(edges)))
    residual, jacobian = point[:-1].copy(), np.eye(len(point) - 1, len(point))
    for player, own in enumerate(blocks):
        slopes = np.zeros((own.stop - own.start, len(point)))
        for other, theirs in enumerate(blocks):
            if other != player:
                table = payoffs[player]
                for axis in reversed(range(len(blocks))):
                    if axis not in (player, other):
                        table = np.moveaxis(table, axis, -1) @ point[blocks[axis]]
                slopes[:, theirs] = table if player < other else table.T
                slopes[:, -1] = slopes[:, theirs] @ point[theirs]  # the expected payoffs
        slopes[:, -1] -= slopes[:, -1].max()
        reply = np.exp(precision * slopes[:, -1])
        reply /= reply.sum()
        residual[own] -= reply
        jacobian[own] -= precision * reply[:, None] * (slopes - reply @ slopes)
    return residual, jacobian
