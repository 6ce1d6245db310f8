"""Telling why on real turbines: known faults in La Haute Borne's rows, and what Abruzzo's show as they are."""

import pandas as pd
import pytest

import annpc
from tests.support import turbine_faults
from tests.support.exports import during

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::annpc.AnnpcWarning")]
START = "2015-03-01"


@pytest.fixture(scope="module")
def site():
    return annpc.train_fleet("builtin:la-haute-borne", end="2015-01-01", workers=1)


@pytest.fixture(scope="module")
def farm():
    return annpc.datasets.load_la_haute_borne()


@pytest.mark.parametrize("signature", [name for name in turbine_faults.FAULTS if name != "rotor_speed"])
def test_a_loss_in_a_later_year_has_its_signature(site, farm, signature):
    data = farm[during(farm, "2014-12-01", "2015-05-01")]
    faulty = turbine_faults.costing(signature, data, (data.turbine_id == "R80721") & (data.time >= START), 0.08)
    events = annpc.monitor(site, faulty, start=START).events
    assert events[["turbine_id", "signature"]].to_numpy().tolist() == [["R80721", signature]]


def test_a_decline_of_two_percent_a_year_is_recovered_and_nothing_else_is_found(site, farm):
    before = annpc.monitor(site, farm)
    after = annpc.monitor(site, turbine_faults.declining(farm, farm.turbine_id == "R80736", 2))
    added = after.totals.trend_percent - before.totals.trend_percent
    assert added.tolist() == pytest.approx([0, 0, -2, 0], abs=0.7)
    assert not before.findings.kind.isin(["control_change", "schedule", "weak_turbine"]).any()


def test_a_fleets_folder_keeps_what_its_diagnosis_needs(farm, tmp_path):
    data = farm[during(farm, "2015-03-01", "2015-05-01")]
    rows = (data.turbine_id == "R80721") & (data.time >= "2015-04-01")
    data = turbine_faults.pitch_moved(data, rows, 1)
    is_held = (data.turbine_id == "R80736") & ~data.time.dt.hour.between(6, 21) & (data.wind_speed < 7)
    data = data.assign(power=data.power.mask(is_held, -3.0))
    annpc.train_fleet(data, out=tmp_path, monitor=True, workers=1)
    first = pd.read_csv(tmp_path / "monitor/findings.csv").query("kind in ('control_change', 'schedule')")
    assert first.turbines.tolist() == ["R80736", "R80721"]

    annpc.train_fleet(data[data.turbine_id.isin(["R80711", "R80790"])], out=tmp_path, monitor=True, workers=1)
    again = pd.read_csv(tmp_path / "monitor/findings.csv").query("kind in ('control_change', 'schedule')")
    assert again.evidence.tolist() == first.evidence.tolist()


class TestAbruzzo:
    """The readings are the project's own: the operator's notes do not cover them."""

    @pytest.fixture(scope="class")
    @classmethod
    def result(cls, real_data):
        data = pd.read_parquet(real_data / "farms/abruzzo_2021.parquet")
        return annpc.monitor(annpc.train_fleet(data), data)

    def test_one_turbine_is_weak_and_its_rotor_shows_it(self, result):
        (finding,) = result.findings.query("kind in ('weak_turbine', 'control_change', 'schedule')").itertuples()
        assert (finding.kind, finding.turbines) == ("weak_turbine", "WTG11") and "rotor speed" in finding.evidence

    def test_januarys_shortfall_is_ice_and_no_fault_of_anemometers(self, result):
        assert "anemometer" not in set(result.sensor_events.sensor)
        ice = result.findings.query("kind == 'icing'").iloc[0]
        assert ice.start.month == 1 and {"WTG10", "WTG12", "WTG14"} <= set(ice.turbines.split(", "))

    def test_only_the_two_norths_that_jumped_have_steps(self, result):
        assert set(result.sensor_events.query("sensor == 'direction' and unit == '°'").turbine_id) == {"WTG2", "WTG5"}
