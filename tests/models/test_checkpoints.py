"""Checkpoints of every format version load and predict as they did, and damaged ones are refused."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import safetensors.numpy

import annpc
from annpc import AnnpcError
from annpc.models.checkpoint import FORMAT_VERSION
from annpc.site.neighbour_model import NeighbourModel
from annpc.workflow.config import RunConfig, collect_settings

FROZEN = Path(__file__).parents[1] / "frozen"
SHIPPED = Path(__file__).parents[2] / "checkpoints"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_checkpoints_and_configs_of_every_format_still_load(version):
    """The files in tests/frozen are never rebuilt. A new format version adds a folder."""
    folder = FROZEN / f"v{version}"
    rows = pd.read_csv(folder / "expected.csv")
    paths = sorted(folder.glob("*.safetensors"))
    assert len(paths) > 10
    for path in paths:
        assert annpc.load(path).predict(rows) == pytest.approx(rows[path.stem], abs=0.02), path.stem
    bounds = annpc.load(folder / "multistage-plus.safetensors").predict_interval(rows)
    assert np.array(bounds) == pytest.approx(rows[["lower", "upper"]].to_numpy().T, abs=0.02)
    config = RunConfig.parse(*collect_settings(folder / "config.yaml", {}))
    assert (config.model, config.clean.outlier.factor, config.turbine.rated_power) == ("multistage-plus", 3, 2000)


@pytest.mark.parametrize("name", ["multistage-plus", "multistage", "iec-bins", "6plez"])
def test_shipped_checkpoints_fit_their_turbine(name):
    data = annpc.clean(annpc.datasets.load_la_haute_borne("R80736")[:9000]).query("flag == 'ok'")
    model = annpc.load(SHIPPED / f"{name}.safetensors")
    assert annpc.evaluate(model, data, data.power).nmae < 0.02
    assert "ENGIE" in model.origin_.source


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_any_array_of_another_type_is_refused(version, write):
    for path in (FROZEN / f"v{version}").glob("*.safetensors"):
        content = path.read_bytes()
        for dtype in re.finditer(rb'"dtype":"([FI])', content):
            other_kind = b"I" if dtype[1] == b"F" else b"F"
            altered = content[: dtype.start(1)] + other_kind + content[dtype.end(1) :]
            with pytest.raises(AnnpcError, match="damaged"):
                annpc.load(write(altered, "m.safetensors"))


def test_an_array_of_another_shape_is_refused(network, tmp_path):
    network.save(tmp_path / "m")
    content = (tmp_path / "m").read_bytes()
    shape_pattern = rb'("interval_quantiles":{"dtype":"F64","shape":\[)(\d+),(\d+)'
    transposed, count = re.subn(shape_pattern, rb"\1\3,\2", content)
    (tmp_path / "m").write_bytes(transposed)
    assert count == 1
    with pytest.raises(AnnpcError, match="damaged"):
        annpc.load(tmp_path / "m")


def test_saving_an_old_checkpoint_again_loses_nothing(tmp_path):
    old = annpc.load(FROZEN / "v1" / "multistage-plus.safetensors")
    old.save(tmp_path / "m")
    before = safetensors.numpy.load_file(FROZEN / "v1" / "multistage-plus.safetensors")
    after = safetensors.numpy.load_file(tmp_path / "m")
    assert before.keys() == after.keys()
    assert all(np.array_equal(before[name], after[name]) for name in before)
    assert annpc.load(tmp_path / "m").origin_.as_stored() == old.origin_.as_stored()


def test_bad_checkpoints_are_explained(write):
    good = (SHIPPED / "multistage.safetensors").read_bytes()
    newer = {"annpc": json.dumps({"format_version": FORMAT_VERSION + 1})}
    cases = [
        (good[:-9], "truncated or damaged"),
        (good[:200], "truncated or damaged"),
        (good[:-1] + bytes([good[-1] ^ 1]), "truncated or damaged"),
        (safetensors.numpy.save({"w": np.zeros(30)}), "not an annpc checkpoint"),
        (pickle.dumps(list(range(99))), "not an annpc checkpoint"),
        (safetensors.numpy.save({"w": np.zeros(3)}, newer), "newer format.*Upgrade"),
    ]
    for content, message in cases:
        with pytest.raises(AnnpcError, match=message):
            annpc.load(write(content, "m.safetensors"))


def test_a_stored_neighbour_model_still_predicts_the_same():
    folder = FROZEN / "v2/neighbours"
    rows = pd.read_csv(folder / "expected.csv", index_col="time", parse_dates=True)
    by_turbine = dict(list(rows.groupby("turbine_id")))
    estimate = NeighbourModel.load(folder / "neighbours.safetensors").estimate(by_turbine, by_turbine["T2"].index)
    assert estimate.power == pytest.approx(by_turbine["T2"].expected, abs=0.05)


def test_a_frozen_farms_model_derives_its_inputs_and_moves_its_clock_as_it_did():
    rows = pd.read_csv(FROZEN / "v4/farm/expected.csv", parse_dates=["time"])
    assert annpc.load(FROZEN / "v4/farm").predict(rows) == pytest.approx(rows["expected"], abs=0.02)
