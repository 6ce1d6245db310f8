"""A whole network as ONNX, with its handling of missing inputs and its physical limits."""

import io
import warnings
from importlib.util import find_spec

import torch
from torch import Tensor

from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.models.neural.multistage import MultistageNetwork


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
        power = model.envelope_.apply(columns[0], model.parts(torch.stack(inputs)).sum(dim=0))
        return torch.where(columns[0].isfinite(), model.turbine_.rated_power * power, torch.nan)


def onnx(model: PowerCurveModel) -> bytes:
    """Return a graph with one float32 vector for each input, by name, and the output `expected_power`."""
    if not isinstance(model, MultistageNetwork):
        raise AnnpcError(f"ONNX is for the multi-stage networks. Export {model.name} as a curve: --format csv.")
    if find_spec("onnx") is None:
        raise AnnpcError('ONNX needs an extra. In the annpc folder, run: pip install ".[onnx]"')
    names, buffer = list(model.feature_names_in_), io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the tracer remarks on every constant
        torch.onnx.export(
            _Network(model),
            tuple(torch.full((3,), known.reference) for known in model.inputs_),
            buffer,  # type: ignore[arg-type]
            input_names=names,
            output_names=["expected_power"],
            dynamic_axes={name: {0: "rows"} for name in (*names, "expected_power")},
            opset_version=17,
            dynamo=False,
        )
    return buffer.getvalue()
