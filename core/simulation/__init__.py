"""A patient-level simulator, written from the rules and sharing no formula with the exact model."""

from .replications import Estimate, Simulation, simulate

__all__ = ["Estimate", "Simulation", "simulate"]
