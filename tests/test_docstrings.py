"""Every public name explains its parameters, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import annpc

METHODS = ("fit", "predict", "predict_interval", "curve", "effects", "add_stage", "outside_training_range", "save")
PUBLIC = {name: getattr(annpc, name) for name in annpc.__all__ if name != "datasets"}
PUBLIC |= {name: getattr(annpc.datasets, name) for name in ("load_la_haute_borne", "simulate_scada")}
PUBLIC |= {type(model).__name__: type(model) for model in map(annpc.make_model, annpc.list_models())}
PUBLIC |= {name: getattr(PUBLIC["MultistagePlus"], name) for name in METHODS}


@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.filterwarnings("ignore::annpc.AnnpcWarning")
@pytest.mark.slow
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        inspect.cleandoc(PUBLIC[name].__doc__), {"annpc": annpc}, name, None, 0
    )
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


@pytest.mark.parametrize("name", [name for name in PUBLIC if not name.startswith("Annpc")])
def test_each_parameter_and_the_result_are_explained(name):
    text, signature = inspect.cleandoc(PUBLIC[name].__doc__), inspect.signature(PUBLIC[name])
    entries = re.findall(r"(?m)^\**(\w[\w, ]*)\n    ", re.split(r"\n(?:Returns|Attributes)\n", text)[0])
    assert {word for entry in entries for word in entry.split(", ")} == set(signature.parameters) - {"self"}
    assert ("\nReturns\n" in text) == (signature.return_annotation not in (None, inspect.Signature.empty))


@pytest.mark.parametrize("name", annpc.list_models())
def test_a_model_prints_as_the_call_that_makes_it(name):
    model = annpc.make_model(name, random_state=7)
    assert repr(model) == f"make_model('{name}', random_state=7)"
