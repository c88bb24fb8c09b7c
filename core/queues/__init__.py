"""Exact queueing models around the hospital game. Times are in the unit of the rates given."""

from .allocation import Allocation, allocate_servers
from .chain import Absorption, Chain
from .classical import (
    BirthDeath,
    Queue,
    birth_death,
    busy_at_next_arrival,
    erlang_loss,
    fewest_servers,
    machine_repair,
    mg1,
    mmc,
    mmck,
)
from .deadlocking import Deadlock, deadlock, worst_service_rate
from .levels import Levels, quasi_birth_death
from .lines import Lines, compare_lines
from .priority import BusyPeriod, Priority, busy_period, preemptive_priority
from .stations import Tandem, tandem

__all__ = [
    "Absorption",
    "Allocation",
    "BirthDeath",
    "BusyPeriod",
    "Chain",
    "Deadlock",
    "Levels",
    "Lines",
    "Priority",
    "Queue",
    "Tandem",
    "allocate_servers",
    "birth_death",
    "busy_at_next_arrival",
    "busy_period",
    "compare_lines",
    "deadlock",
    "erlang_loss",
    "fewest_servers",
    "machine_repair",
    "mg1",
    "mmc",
    "mmck",
    "preemptive_priority",
    "quasi_birth_death",
    "tandem",
    "worst_service_rate",
]
