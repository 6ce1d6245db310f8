"""Data to try annpc on: one real wind farm, and a simulator."""

from annpc.datasets.la_haute_borne import load_la_haute_borne
from annpc.datasets.simulator import simulate_scada

__all__ = ["load_la_haute_borne", "simulate_scada"]
