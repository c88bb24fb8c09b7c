"""Rounds of the game in one compiled loop. It follows `Match` step for step."""

import math

import numpy as np

from ...core.arrays import Floats, Ints, Records, kernel_part, portable_kernel
from ...core.scenarios.scenario import MAX_HOSPITALS
from ...envs.recording import Play, Statements
from ...envs.rewards import distributor_reward
from ...envs.rules import MAX_MEMORY
from ...envs.tables import BY_CELL, BY_SHARE, STEPS
from . import moves
from .menus import write_split
from .pointers import array_at, record_at
from .rows import NO_ROW, SPARE_ROWS
from .state import FLOAT, MIND, ROW, WORD
from .steps import draw_from

_SEATS, _WIDEST = MAX_HOSPITALS + 1, MAX_HOSPITALS * (MAX_MEMORY + 1)

# A hospital's alternatives are kept for several choices of the others, who often come back to them.
SHELVES = 251  # a prime, so that the neighbouring thresholds of many hospitals rarely share one
LABEL = np.dtype([("others", "i8"), ("version", "i8")])  # what the rewards on a shelf are for

# The seats, the rules as look-ups, and the workspace of a round.
TABLE = np.dtype(
    [
        ("hospitals", "i8"),
        ("remembered", "i8"),  # thresholds in the memory
        ("blind", "i8"),
        ("capacities", "i8", MAX_HOSPITALS),
        ("largest", "i8"),  # capacity
        # Addresses. A seat that is not tabular has a mind with no rows, and a hospital's strategy
        # in its `chances`. The distributor comes last.
        ("minds", "i8", _SEATS),
        ("by_share", "i8"),  # of `ShareTable.entries`, if the distributor is tabular
        ("even_costs", "i8"),  # of `ShareTable.even_costs`, if its objective is "mean"
        ("by_cell", "i8"),  # of `Rules.cell_table`, if it is not tabular
        ("shelves", "i8"),  # of rewards, indexed [hospital, shelf, threshold - 1]
        ("labels", "i8"),  # of `LABEL` records, indexed [hospital, shelf]
        # This round.
        ("cell", "i8", MAX_HOSPITALS),
        ("rows", "i8", _SEATS),
        ("split", "f8", MAX_HOSPITALS),
        ("payoffs", "f8", MAX_HOSPITALS),
        ("rewards", "f8", _SEATS),
        ("repeated", "i8"),  # whether the thresholds and the memory are those of the last round
        # What might have been.
        ("other_cell", "i8", MAX_HOSPITALS),
        ("other_split", "f8", MAX_HOSPITALS),
        ("costs", "f8", MAX_HOSPITALS),
        ("at_even", "f8", MAX_HOSPITALS),
        ("answered", "i8", _SEATS),  # the version of each seat's alternatives, or STALE
        ("era", "i8"),  # goes up when the memory changes, which puts the shelves out of date
        # Observations: a hospital's, its next, and the distributor's.
        ("past", "i8", _WIDEST),
        ("following", "i8", _WIDEST),
        ("shown", "i8", _WIDEST),
    ]
)
_STALE = -1
_SHARE_BYTES, _CELL_BYTES, _LABEL_BYTES = BY_SHARE.itemsize, BY_CELL.itemsize, LABEL.itemsize


@portable_kernel
def play(address: int, out: Play, first: int, played: int, marks: Ints, said: Statements) -> int:
    """Fill `out` from row `first`, when `played` rounds came before its row 0.

    After as many rows as each of `marks`, fill a row of `said`. Returns the rows filled, which
    are fewer than all if a learner has run out of room.
    """
    table = record_at(address, TABLE)
    hospitals, mark = table.hospitals, 0
    while mark < len(marks) and marks[mark] <= first:
        mark += 1
    for seat in range(hospitals + 1):  # rows may have moved
        table.rows[seat], table.answered[seat], table.repeated = NO_ROW, _STALE, False
    for at in range(first, len(out.rewards)):
        if not _has_room(table):
            return at
        _choose_thresholds(table)
        _distribute(table)
        _teach(table, played + at + 1)
        for hospital in range(hospitals):
            out.thresholds[at, hospital] = table.cell[hospital]
            out.splits[at, hospital] = table.split[hospital]
            out.payoffs[at, hospital] = table.payoffs[hospital]
        out.rewards[at] = table.rewards[hospitals]
        if mark < len(marks) and marks[mark] == at + 1:
            _take_statements(table, said, mark)
            mark += 1
    return len(out.rewards)


@kernel_part
def _has_room(table: Records) -> bool:
    for seat in range(table.hospitals + 1):
        mind = record_at(table.minds[seat], MIND)
        if mind.rows and mind.room - mind.used < SPARE_ROWS:
            return False
    return True


@kernel_part
def _choose_thresholds(table: Records) -> None:
    for hospital in range(table.hospitals):
        mind = record_at(table.minds[hospital], MIND)
        if mind.rows:
            if table.rows[hospital] == NO_ROW:
                table.rows[hospital] = moves.row_for(mind, table.past[: mind.width])
            option = moves.act(mind, record_at(table.rows[hospital], ROW))
        elif mind.mixes:
            option = draw_from(mind, array_at(mind.chances, mind.count, WORD, FLOAT))
        else:
            option = mind.opening
        if table.cell[hospital] != option + 1:
            table.cell[hospital], table.repeated = option + 1, False
            for seat in range(table.hospitals + 1):
                if seat != hospital:  # its own alternatives do not depend on its own choice
                    table.answered[seat] = _STALE


@kernel_part
def _distribute(table: Records) -> None:
    """The distributor moves, and the round is scored."""
    last = table.hospitals
    mind = record_at(table.minds[last], MIND)
    if not mind.rows:
        for hospital in range(0 if table.repeated else last):
            outcome = _by_cell(table, table.cell, hospital)
            table.split[hospital] = outcome.share
            table.payoffs[hospital], table.rewards[hospital] = outcome.payoff, outcome.reward
        table.rewards[last] = _by_cell(table, table.cell, last).reward
        return
    if not table.repeated:
        _show(table, table.cell)
        table.rows[last] = moves.row_for(mind, table.shown[: mind.width])
    row = record_at(table.rows[last], ROW)
    write_split(mind, row, moves.act(mind, row), table.other_split)
    scored = table.repeated
    for hospital in range(last):
        scored &= table.split[hospital] == table.other_split[hospital]
    if not scored:
        table.rewards[last] = _reward_of_other_split(table)
        for hospital in range(last):
            share = table.split[hospital] = table.other_split[hospital]
            entry = _by_share(table, hospital, table.cell[hospital], share)
            table.payoffs[hospital], table.rewards[hospital] = entry.payoff, entry.reward


@kernel_part
def _teach(table: Records, round_number: int) -> None:
    """The learners hear of the round, and the memory moves on."""
    last, same_past = table.hospitals, True
    for place in range(table.remembered):
        table.following[place] = table.cell[place] if place < last else table.past[place - last]
        same_past &= table.following[place] == table.past[place]
    for seat in range(last + 1):
        mind = record_at(table.minds[seat], MIND)
        if mind.learning and moves.count_round(mind, round_number):
            row, ahead = record_at(table.rows[seat], ROW), math.nan
            if mind.sees_alternatives and seat < last:
                _write_other_thresholds(table, mind)
            elif mind.sees_alternatives:
                _write_other_splits(table, mind, row)
            if mind.discount and seat < last:
                ahead = moves.look_ahead(mind, table.following[: mind.width])
            moves.learn(mind, row, row.played, table.rewards[seat], ahead)
    table.repeated = same_past
    if not same_past:
        table.era += 1
        for place in range(table.remembered):
            table.past[place] = table.shown[last + place] = table.following[place]
        for seat in range(last):
            table.rows[seat] = NO_ROW
        for seat in range(last + 1):
            table.answered[seat] = _STALE


@kernel_part
def _write_other_thresholds(table: Records, mind: Records) -> None:
    """What each threshold would have earned, at the playing distributor's present answers."""
    hospital, distributor = mind.hospital, record_at(table.minds[table.hospitals], MIND)
    if table.answered[hospital] == distributor.revision:
        return
    table.answered[hospital] = distributor.revision
    others = 0
    for each in range(table.hospitals):
        if each != hospital:
            others = others * table.capacities[each] + table.cell[each] - 1
    shelf = hospital * SHELVES + others % SHELVES
    label = record_at(table.labels + shelf * _LABEL_BYTES, LABEL)
    kept = array_at(table.shelves + shelf * table.largest * WORD, mind.count, WORD, FLOAT)
    version = 1 + distributor.revision + table.era  # neither goes down, and a blank label has 0
    if label.others != others or label.version != version:
        label.others, label.version = others, version
        _score_other_thresholds(table, hospital, kept)
    rewards = array_at(mind.rewards, mind.count, WORD, FLOAT)
    for option in range(mind.count):
        rewards[option] = kept[option]


@kernel_part
def _score_other_thresholds(table: Records, hospital: int, rewards: Floats) -> None:
    for each in range(table.hospitals):
        table.other_cell[each] = table.cell[each]
    for option in range(len(rewards)):
        table.other_cell[hospital] = option + 1
        if table.by_share:
            _answer_other_cell(table)
            share = table.other_split[hospital]
            rewards[option] = _by_share(table, hospital, option + 1, share).reward
        else:
            rewards[option] = _by_cell(table, table.other_cell, hospital).reward


@kernel_part
def _write_other_splits(table: Records, mind: Records, row: Records) -> None:
    """What each split on the distributor's menu would have earned."""
    line = row.origin * STEPS + row.spacing
    if table.hospitals == 2 and table.answered[table.hospitals] == line:
        return
    table.answered[table.hospitals] = line
    rewards = array_at(mind.rewards, mind.count, WORD, FLOAT)
    for option in range(mind.count):
        write_split(mind, row, option, table.other_split)
        rewards[option] = _reward_of_other_split(table)


@kernel_part
def _take_statements(table: Records, said: Statements, mark: int) -> None:
    for hospital in range(table.hospitals):
        likeliest = table.cell[hospital] - 1
        if not table.remembered:
            mind, likeliest = record_at(table.minds[hospital], MIND), 0
            chances = array_at(mind.chances, mind.count, WORD, FLOAT)
            if mind.rows:
                moves.write_strategy(mind, table.past[: mind.width], chances)
            for option in range(mind.count):
                said.strategies[mark, hospital, option] = chances[option]
                likeliest = option if chances[option] > chances[likeliest] else likeliest
        said.cells[mark, hospital] = table.other_cell[hospital] = likeliest + 1
    _answer_other_cell(table)
    for hospital in range(table.hospitals):
        said.answers[mark, hospital] = table.other_split[hospital]


@kernel_part
def _answer_other_cell(table: Records) -> None:
    """Put the distributor's present answer in `other_split`."""
    mind = record_at(table.minds[table.hospitals], MIND)
    if mind.rows:
        _show(table, table.other_cell)
        moves.write_answer(mind, table.shown[: mind.width], table.other_split[: table.hospitals])
    else:
        for hospital in range(table.hospitals):
            table.other_split[hospital] = _by_cell(table, table.other_cell, hospital).share


@kernel_part
def _reward_of_other_split(table: Records) -> float:
    """The distributor's reward for `other_split`, at this round's thresholds."""
    count, evens = table.hospitals, table.hospitals if table.even_costs else 0
    for hospital in range(count):
        share = table.other_split[hospital]
        table.costs[hospital] = _by_share(table, hospital, table.cell[hospital], share).log_cost
    even_costs = array_at(table.even_costs, evens * table.largest, WORD, FLOAT)
    for hospital in range(evens):
        table.at_even[hospital] = even_costs[hospital * table.largest + table.cell[hospital] - 1]
    return distributor_reward(table.other_split[:count], table.costs[:count], table.at_even[:evens])


@kernel_part
def _show(table: Records, cell: Ints) -> None:
    """Put thresholds in the distributor's observation."""
    for hospital in range(table.hospitals):
        table.shown[hospital] = 0 if table.blind else cell[hospital]


@kernel_part
def _by_cell(table: Records, cell: Ints, seat: int) -> Records:
    place = 0
    for hospital in range(table.hospitals):
        place = place * table.capacities[hospital] + cell[hospital] - 1
    return record_at(table.by_cell + (place * (table.hospitals + 1) + seat) * _CELL_BYTES, BY_CELL)


@kernel_part
def _by_share(table: Records, hospital: int, threshold: int, share: float) -> Records:
    place = (hospital * table.largest + threshold - 1) * (STEPS + 1) + int(share * STEPS + 0.5)
    return record_at(table.by_share + place * _SHARE_BYTES, BY_SHARE)
