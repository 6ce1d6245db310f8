"""A whole network as ONNX, with its handling of missing inputs and its physical limits."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import torch
from torch import Tensor

from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.models.neural.multistage import MultistageNetwork
from annpc.schema import WEATHER


class _Network(torch.nn.Module):
    def __init__(self, model: MultistageNetwork) -> None:
        super().__init__()
        self.model = model

    def forward(self, *columns: Tensor) -> Tensor:
        model, inputs = self.model, []
        for column, known in zip(columns, model.inputs_, strict=True):
            filled = torch.where(column.isfinite(), column, known.reference)
            inputs.append(
                filled - 360 * (filled / 360).floor() if known.circular else filled.clamp(known.low, known.high)
            )
        inputs[0] = inputs[0].clamp(max=model.envelope_.last)
        power = model.envelope_.apply(columns[0], model.forward(torch.stack(inputs)))
        return torch.where(columns[0].isfinite(), model.turbine_.rated_power * power, torch.nan)


def onnx(model: PowerCurveModel) -> bytes:
    """Return a graph with one float32 vector for each input, by name, and the output `expected_power`."""
    if not isinstance(model, MultistageNetwork):
        raise AnnpcError(f"ONNX is for the multi-stage networks. Export {model.name} as a curve: --format csv.")
    if not all(map(find_spec, ("onnx", "onnxscript"))):
        raise AnnpcError('ONNX needs an extra. In the annpc folder, run: pip install ".[onnx]"')
    example = tuple(torch.full((3,), known.reference) for known in model.inputs_)
    lengths = [torch.export.Dim("rows"), *(torch.export.Dim.AUTO for _ in example[1:])]  # the others are found equal
    with _without_torchs_asides():
        program = torch.onnx.export(
            _Network(model).eval(),
            example,
            input_names=list(model.feature_names_in_),
            output_names=["expected_power"],
            dynamic_shapes={"columns": tuple({0: length} for length in lengths)},
            opset_version=18,
            dynamo=True,
            verbose=False,
        )
    assert program is not None
    network = program.model_proto
    for given in network.graph.input:
        if given.name in WEATHER:
            _make_optional(network.graph, given)
    for part in (network.graph, *network.graph.node, *network.graph.value_info, *network.graph.output):
        del part.metadata_props[:]  # tracebacks, with the paths of this installation
    return bytes(network.SerializeToString())


def _make_optional(graph: Any, given: Any) -> None:
    """Let a caller leave this input out. It then counts as missing in every row."""
    from onnx import TensorProto, helper

    name, filled = given.name, f"{given.name}_filled"
    for node in graph.node:
        node.input[:] = [filled if each == name else each for each in node.input]

    def branch(operation: str, inputs: list[str]) -> Any:
        result = helper.make_tensor_value_info(f"{name}_{operation}", TensorProto.FLOAT, ["rows"])
        return helper.make_graph([helper.make_node(operation, inputs, [result.name])], result.name, [], [result])

    present, absent = branch("OptionalGetElement", [name]), branch("Mul", ["wind_speed", f"{name}_nan"])
    graph.initializer.append(helper.make_tensor(f"{name}_nan", TensorProto.FLOAT, [], [float("nan")]))
    graph.node.insert(0, helper.make_node("If", [f"{name}_given"], [filled], then_branch=present, else_branch=absent))
    graph.node.insert(0, helper.make_node("OptionalHasElement", [name], [f"{name}_given"]))
    given.type.CopyFrom(helper.make_optional_type_proto(given.type))


@contextmanager
def _without_torchs_asides() -> Iterator[None]:
    """Drop two remarks that are about torch's own insides. Any warning about how annpc calls it gets through."""
    logger = logging.getLogger("torch.onnx._internal.exporter._registration")

    def relevant(record: logging.LogRecord) -> bool:
        return "torchvision" not in record.getMessage()

    logger.addFilter(relevant)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"`isinstance\(treespec, LeafSpec\)`", FutureWarning)
            yield
    finally:
        logger.removeFilter(relevant)
