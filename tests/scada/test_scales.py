"""A power or temperature with no unit is read rightly, or with a warning that names the setting."""

import numpy as np
import pytest

import annpc
from annpc import AnnpcError, AnnpcWarning
from tests.support.exports import healthy

DATA = healthy()
#: rpm, of a 2 MW turbine.
ROTOR_SPEED = np.interp(DATA.wind_speed, [3, 10], [9, 16.5]) + np.random.default_rng(0).normal(0, 0.1, len(DATA))


@pytest.fixture
def export(write):
    def file(power, header="P_avg", **others):
        table = DATA.drop(columns="power").assign(**{header: power}, **others)
        return write(table.to_csv(index=False))

    return file


def assert_in_kilowatts(table):
    np.testing.assert_allclose(table.power, DATA.power, rtol=1e-6)


@pytest.mark.parametrize("rating", [225, 850, 2000, 2050, 3450, 8000])
def test_an_ordinary_turbine_in_kilowatts_gets_no_warning(export, rating):
    power = DATA.power * rating / 2000
    np.testing.assert_allclose(annpc.read_scada(export(power)).power, power)


def test_a_vendors_tag_gives_the_unit(export):
    assert_in_kilowatts(annpc.read_scada(export(DATA.power * 1000 / 6, "Prod_LatestAvg_TotActPwr")))


@pytest.mark.parametrize("factor", [1000, 1 / 6, 1000 / 6], ids=["W", "kWh", "Wh"])
def test_rotor_speed_or_a_rating_gives_the_unit(export, factor):
    assert_in_kilowatts(annpc.read_scada(export(DATA.power * factor, **{"Rotor speed (rpm)": ROTOR_SPEED})))
    assert_in_kilowatts(annpc.read_scada(export(DATA.power * factor), turbine=annpc.Turbine(2000)))


def test_current_and_voltage_give_the_unit(export):
    electrical = {"Current L1 (A)": DATA.power * 1000 / (3 * 400), "Voltage L1 (V)": 400.0}
    assert_in_kilowatts(annpc.read_scada(export(DATA.power * 1000 / 6, **electrical)))


@pytest.mark.parametrize(
    ("factor", "truth"),
    [(25, "kW"), (1000 / 6, "Wh"), (1 / 2000, "pu"), (1 / 20, "% of rated"), (1 / 200, "kW")],
    ids=["a farm's kW", "Wh a period", "shares of rated", "percent", "a small turbine's kW"],
)
def test_a_scale_in_doubt_is_said_with_the_true_unit_among_the_choices(export, factor, truth):
    path = export(DATA.power * factor)
    with pytest.warns(AnnpcWarning, match=rf"may be .*{truth}.*read\.units\.power"):
        annpc.read_scada(path)
    annpc.read_scada(path, units={"power": truth.split()[0]})  # and a warning would fail the test


def test_a_headers_unit_that_the_values_contradict_is_an_error(export):
    with pytest.raises(AnnpcError, match=r"read\.units\.power"):
        annpc.read_scada(export(DATA.power * 1000, "Power (kW)"))


def test_pages_show_a_doubt_until_the_unit_is_stated(export, cli, tmp_path):
    path = export(DATA.power / 200)
    notice = "is not stated, and its values allow several"
    for settings, is_shown in (([], True), (["--set", "read.units.power=kW"], False)):
        assert cli("train", path, "--model", "iec-bins", "--out", "run", *settings).status == 0
        assert cli("monitor", "run", path, "--out", "month").status == 0
        for page in ("run/report.html", "month/monitor.html"):
            assert (notice in (tmp_path / page).read_text("utf-8")) == is_shown


def test_fahrenheit_is_converted_or_doubted(export):
    day = np.sin(np.arange(len(DATA)) * 2 * np.pi / 144)
    with pytest.warns(AnnpcWarning, match=r"°F.*read\.units\.temperature"):
        annpc.read_scada(export(DATA.power, AmbientTemp=36 + 5 * day))
    summer = annpc.read_scada(export(DATA.power, AmbientTemp=68 + 9 * day))
    np.testing.assert_allclose(summer.temperature, 20 + 5 * day, atol=1e-6)


def test_a_named_wind_that_does_not_drive_the_power_gets_a_warning(export):
    scatter, forecast_error = np.random.default_rng(1).normal(0, [[60], [3]], (2, len(DATA)))
    path = export(DATA.power + scatter, Outlook=DATA.wind_speed + forecast_error.clip(-3))
    with pytest.warns(AnnpcWarning, match='follows "wind_speed" far more closely'):
        annpc.read_scada(path, {"wind_speed": "Outlook"})


def test_a_fleet_says_a_doubt_once(write, cli):
    for number in range(3):
        small = healthy(seed=number).assign(turbine_id=f"T{number}").eval("P_avg = power / 200").drop(columns="power")
        write(small.to_csv(index=False), f"exports/T{number}.csv")
    ended = cli("fleet", "exports", "--model", "iec-bins", "--workers", 1, "--out", "site")
    assert (ended.out + ended.err).count("values allow several") == 1


def test_a_datasheet_may_have_thousands_marks_and_end_in_a_range(write, cli):
    powers = ["20", "130", "240,5", "350", "633", "917", "1.200", "1.412", "1.625", "1.838", "2.050"]
    rows = "".join(f"{speed};{power}\n" for speed, power in zip([*range(3, 13), "13-25"], powers, strict=True))
    assert cli("curve", write("Wind speed [m/s];Power [kW]\n" + rows), "--out", "out").status == 0
    assert annpc.load("out").turbine_.rated_power == 2050


def test_a_datasheets_point_with_no_wind_speed_is_told_of(write, cli):
    rows = "".join(f"{'' if speed == 5 else speed},{min(200 * speed - 500, 2000)}\n" for speed in range(3, 20))
    assert "such as 500 kW" in cli("curve", write("Wind speed [m/s],Power [kW]\n" + rows), "--out", "out").err
