"""The shipped data and the simulator."""

import pandas as pd

from annpc.datasets import la_haute_borne, load_la_haute_borne, simulate_scada
from annpc.schema import CONDITIONS


def test_la_haute_borne_is_complete_keeps_its_bad_rows_and_is_small():
    data = load_la_haute_borne()
    assert len(data) == 420_480
    assert data.duplicated(["turbine_id", "time"]).sum() == 48
    assert data.temperature.min() < -273
    assert data.air_density.dropna().between(1.05, 1.35).all()
    assert "turbulence_intensity" not in data
    assert "ENGIE" in data.attrs["source"]
    assert sum(path.stat().st_size for path in la_haute_borne.FOLDER.iterdir()) < 6e6


def test_simulation_is_labelled_seeded_and_autocorrelated(year):
    assert set(CONDITIONS) <= set(year)
    assert (year.turbine_id == "simulated").all()
    assert year.wind_speed.autocorr() > 0.95
    assert (year.power - year.true_power).autocorr() > 0.3
    pd.testing.assert_frame_equal(year, simulate_scada(seed=1))
