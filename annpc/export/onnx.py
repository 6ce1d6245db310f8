"""Converts a multi-stage network to ONNX, so that it can predict without Python.

The graph includes what `predict` does around the network: it fills missing inputs, and applies the physical limits.
"""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

import torch
from torch import Tensor

from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.models.neural.multistage import MultistageNetwork
from annpc.schema import DERIVED_INPUTS

if TYPE_CHECKING:
    from onnx import GraphProto, ModelProto, ValueInfoProto

_OPSET_VERSION = 18
#: Rows of the example input with which the network is traced. The graph takes any number.
_EXAMPLE_ROWS = 3


class _Network(torch.nn.Module):
    """A model's whole prediction as a PyTorch module, which the exporter can trace."""

    def __init__(self, model: MultistageNetwork) -> None:
        super().__init__()
        self.model = model

    def forward(self, *columns: Tensor) -> Tensor:
        """Return the power [kW] from a vector for each input. It is NaN where the first, the wind speed, is missing."""
        model = self.model
        if model.borrowing_:
            columns = (model.borrowing_.lender_speed(columns[0]), *columns[1:])
        inputs = []
        for column, model_input in zip(columns, model.inputs_, strict=True):
            filled = torch.where(column.isfinite(), column, model_input.reference)
            if model_input.circular and model.borrowing_:
                inputs.append(0 * filled + model_input.reference)
            elif model_input.circular:
                inputs.append(filled - 360 * (filled / 360).floor())  # from 0 to 360°
            else:
                inputs.append(filled.clamp(model_input.low, model_input.high))
        inputs[0] = inputs[0].clamp(max=model.envelope_.last)

        wind_speed = columns[0]
        network_output = model.forward(torch.stack(inputs))
        share_of_rated = model.envelope_.apply(wind_speed, network_output)
        return torch.where(wind_speed.isfinite(), model.turbine_.rated_power * share_of_rated, torch.nan)


def to_onnx(model: PowerCurveModel) -> bytes:
    """Return a graph with one float32 vector for each input, by name, and the output `expected_power` [kW]."""
    if not isinstance(model, MultistageNetwork):
        raise AnnpcError(f"ONNX is for the multi-stage networks. Export {model.name} as a curve: --format csv.")
    if not (find_spec("onnx") and find_spec("onnxscript")):
        raise AnnpcError('ONNX needs an extra. In the annpc folder, run: pip install ".[onnx]"')
    onnx_model = _trace(model)
    for graph_input in onnx_model.graph.input:
        if graph_input.name in DERIVED_INPUTS:
            _make_optional(onnx_model.graph, graph_input)
    _remove_metadata(onnx_model.graph)
    return bytes(onnx_model.SerializeToString())


def _trace(model: MultistageNetwork) -> "ModelProto":
    example = tuple(torch.full((_EXAMPLE_ROWS,), model_input.reference) for model_input in model.inputs_)
    # Only the first input's length is named. The exporter infers that the others are equally long.
    lengths = [torch.export.Dim("rows")] + [torch.export.Dim.AUTO] * (len(example) - 1)
    with _suppress_torch_internal_warnings():
        program = torch.onnx.export(
            _Network(model).eval(),
            example,
            input_names=list(model.feature_names_in_),
            output_names=["expected_power"],
            dynamic_shapes={"columns": tuple({0: length} for length in lengths)},
            opset_version=_OPSET_VERSION,
            dynamo=True,
            verbose=False,
        )
    assert program is not None
    return program.model_proto


def _remove_metadata(graph: "GraphProto") -> None:
    """Remove the exporter's tracebacks, which hold the file paths of this installation."""
    for part in (graph, *graph.node, *graph.value_info, *graph.output):
        del part.metadata_props[:]


def _make_optional(graph: "GraphProto", graph_input: "ValueInfoProto") -> None:
    """Let a caller leave this input out. It then counts as missing in every row.

    The nodes that read the input are rewired to read `input if it is given else wind_speed * NaN`. The product is
    a vector of NaN with the right length.
    """
    from onnx import TensorProto, helper

    name = graph_input.name
    filled_name = f"{name}_filled"
    is_given_name = f"{name}_given"
    nan_name = f"{name}_nan"
    for node in graph.node:
        node.input[:] = [filled_name if node_input == name else node_input for node_input in node.input]

    graph.initializer.append(helper.make_tensor(nan_name, TensorProto.FLOAT, [], [float("nan")]))
    test_node = helper.make_node("OptionalHasElement", [name], [is_given_name])
    if_node = helper.make_node(
        "If",
        [is_given_name],
        [filled_name],
        then_branch=_one_node_graph(name, "OptionalGetElement", [name]),
        else_branch=_one_node_graph(name, "Mul", ["wind_speed", nan_name]),
    )
    graph.node.insert(0, test_node)
    graph.node.insert(1, if_node)
    graph_input.type.CopyFrom(helper.make_optional_type_proto(graph_input.type))


def _one_node_graph(prefix: str, operation: str, inputs: list[str]) -> "GraphProto":
    """Return a branch of an If node, which applies one operation to values of the outer graph."""
    from onnx import TensorProto, helper

    output_name = f"{prefix}_{operation}"
    output = helper.make_tensor_value_info(output_name, TensorProto.FLOAT, ["rows"])
    node = helper.make_node(operation, inputs, [output_name])
    return helper.make_graph(nodes=[node], name=output_name, inputs=[], outputs=[output])


@contextmanager
def _suppress_torch_internal_warnings() -> Iterator[None]:
    """Hide PyTorch's notice that torchvision is absent, and a deprecation within PyTorch. Other warnings still show."""
    logger = logging.getLogger("torch.onnx._internal.exporter._registration")
    logger.addFilter(_is_not_about_torchvision)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"`isinstance\(treespec, LeafSpec\)`", FutureWarning)
            yield
    finally:
        logger.removeFilter(_is_not_about_torchvision)


def _is_not_about_torchvision(record: logging.LogRecord) -> bool:
    return "torchvision" not in record.getMessage()
