from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc import AnnpcWarning
from annpc.datasets import load_la_haute_borne
from annpc.datasets.site_simulator import Fault, with_faults

PERIODS = ("2021-04-01", "2021-05-16"), ("2021-05-16", "2021-07-01")
OTHERS = ["T2", "T3", "T4"]


@pytest.fixture(scope="module")
def measure(site_folder):
    return lambda data, references=OTHERS: annpc.uplift(
        site_folder, data, *PERIODS, turbine_id="T1", references=references
    )


@pytest.fixture(scope="module")
def untouched(measure, later):
    return measure(later)


def after(name, kind, size):
    return Fault(name, kind, *PERIODS[1], size)


def test_no_change_is_covered_and_a_gain_is_recovered(measure, later, untouched):
    assert untouched.low_percent < 0 < untouched.high_percent and abs(untouched.uplift_percent) < 1
    gained = measure(with_faults(later, after("T1", "loss", -3), after("T1", "direction", 30)))
    assert gained.uplift_percent - untouched.uplift_percent == pytest.approx(3, abs=0.15)


def test_the_turbines_own_anemometer_has_no_say(measure, later, untouched):
    with pytest.warns(AnnpcWarning, match="own anemometer gives \\+[5-9].*disagrees"):
        moved = measure(with_faults(later, after("T1", "anemometer", -3)))
    assert moved.uplift_percent == pytest.approx(untouched.uplift_percent, abs=0.1)
    dead = later.assign(wind_speed=later.wind_speed.mask((later.turbine_id == "T1") & (later.time >= PERIODS[1][0])))
    assert measure(dead).uplift_percent == pytest.approx(untouched.uplift_percent, abs=0.5)


@pytest.mark.parametrize("references", [OTHERS, OTHERS[:2]])
def test_a_reference_that_changed_is_left_out(measure, later, references):
    with pytest.warns(AnnpcWarning, match="T3 is left out: it changed by -"):
        result = measure(with_faults(later, after("T3", "loss", 6)), references)
    assert "T3" not in result.references and abs(result.uplift_percent) < 1


def test_a_reference_that_drops_out_moves_nothing(measure, later, untouched):
    down = (later.turbine_id == "T2") & later.time.between("2021-06-01", "2021-06-25")
    assert measure(later[~down]).uplift_percent == pytest.approx(untouched.uplift_percent, abs=0.3)
    with pytest.warns(AnnpcWarning, match="T2 is left out: it did not run"):
        gone = measure(later[(later.turbine_id != "T2") | (later.time < PERIODS[1][0])])
    assert gone.uplift_percent == pytest.approx(untouched.uplift_percent, abs=0.5)


def test_unlike_curtailment_is_warned_of(measure, later):
    capped = (later.turbine_id == "T1") & (later.time >= PERIODS[1][0]) & (later.power > 1500)
    with pytest.warns(AnnpcWarning, match="Curtailed or derated time is left out, and it differs: 0 hours"):
        measure(later.assign(power=later.power.mask(capped, 1500)), [])


def test_the_page_shows_the_placebos(cli, site_folder, later):
    later.to_parquet("new.parquet")
    flags = ["--turbine", "T1", "--change", PERIODS[1][0], "--reference", "T2", "--reference", "T3"]
    ended = cli("uplift", site_folder, "new.parquet", *flags, "--out", "u")
    assert "Its own anemometer gives" in " ".join(ended.out.split())
    assert Path("u/uplift.html").read_text("utf-8").count(">reference<") == 2


@pytest.mark.filterwarnings("ignore::annpc.AnnpcWarning")
@pytest.mark.slow
def test_real_placebos_cover_zero_and_an_anemometer_moves_nothing():
    farm = load_la_haute_borne()
    farm = farm[farm.time.dt.month.isin([4, 5, 6])]
    model = annpc.train(farm.query("turbine_id == 'R80736' and time.dt.year == 2014"), model="iec-bins").model
    springs = ("2014-04-01", "2014-07-01"), ("2015-04-01", "2015-07-01")

    def measured(name, data=farm):
        return annpc.uplift(model, data, *springs, turbine_id=name, references=sorted(set(farm.turbine_id) - {name}))

    found = pd.DataFrame(vars(measured(name)) for name in ("R80721", "R80736", "R80790"))
    assert np.all((found.low_percent < 0) & (found.high_percent > 0) & (found.high_percent - found.low_percent < 8))
    swapped = with_faults(farm, Fault("R80736", "anemometer", *springs[1], -2))
    assert measured("R80736", swapped).uplift_percent == pytest.approx(found.uplift_percent[1], abs=0.3)


def test_without_references_the_site_still_tells_of_the_anemometer(measure, later):
    with pytest.warns(AnnpcWarning, match="neighbours show that the anemometer was off by -"):
        measure(with_faults(later, after("T1", "anemometer", -3)), [])


@pytest.mark.filterwarnings("ignore:Curtailed or derated")
def test_a_derate_that_is_left_out_leaves_no_trace(measure, later, untouched):
    capped = (later.turbine_id == "T1") & later.time.between("2021-06-01", "2021-06-20") & (later.power > 1200)
    found = measure(later.assign(power=later.power.mask(capped, 1200)))
    assert found.uplift_percent == pytest.approx(untouched.uplift_percent, abs=0.7)
