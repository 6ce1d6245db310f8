"""The command line defers torch's compiler. It must stay unloaded in training, and load for whatever needs it."""

import subprocess
import sys

import pytest

import annpc

PROGRAM = """
import sys
from annpc.cli import main
try:
    main()
except SystemExit as end:
    print(end.code or 0, "torch._dynamo.eval_frame" in sys.modules)
"""


def status_and_compiler_loaded(folder, *arguments):
    command = [sys.executable, "-c", PROGRAM, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout.splitlines()[-1]


@pytest.mark.slow
def test_training_gives_the_same_model_without_the_compiler_and_onnx_loads_it(tmp_path, export_file):
    assert status_and_compiler_loaded(tmp_path, "train", export_file, "--out", "run") == "0 False"
    in_python = annpc.train(export_file)
    assert (
        annpc.load(tmp_path / "run").predict(in_python.data).tobytes()
        == in_python.model.predict(in_python.data).tobytes()
    )
    assert status_and_compiler_loaded(tmp_path, "export", "run", "--out", "model.onnx") == "0 True"
