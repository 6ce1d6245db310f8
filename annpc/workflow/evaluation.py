"""`annpc evaluate`: the errors of a trained model on new data, cleaned as its training data was."""

from pathlib import Path

from annpc.analysis.evaluation import EvaluationRun, checked_prediction, score
from annpc.errors import AnnpcError
from annpc.models.checkpoint import checkpoint_file
from annpc.models.registry import load
from annpc.output.text import to_csv, to_json
from annpc.physics.weibull import Weibull
from annpc.report.evaluation import evaluation_page
from annpc.schema import OK
from annpc.workflow.config import ConfigSource, Values
from annpc.workflow.loading import cleaned, config_for_model, inputs_of, one_turbine, open_doubts, rows_for_model
from annpc.workflow.results import ProgressListener, Results, check_not_a_run, checked_destination

_FILES = ("report.html", "bins.csv", "metrics.json")


def run_evaluation(
    checkpoint: Path, source: ConfigSource, settings: Values, out: Path | None, listener: ProgressListener
) -> Results:
    """Score the checkpoint on the rows that pass cleaning, and write the results to `out` if it is given."""
    model = load(checkpoint)
    config = config_for_model(model, source, settings)
    check_not_a_run(out)
    destination = checked_destination(out, _FILES, [checkpoint_file(checkpoint), *inputs_of(source, config, model)])

    rows = rows_for_model(model, config)
    listener.read(rows)
    cleaning = config.clean.over(model.origin_.cleaning)  # the user's settings override those of training
    config = config.model_copy(update={"clean": cleaning})
    data = cleaned(one_turbine(rows, model.origin_.turbine_id), config).table
    valid = data[data["flag"] == OK]
    if valid.empty:
        raise AnnpcError("Cleaning leaves no row to evaluate. See why with annpc inspect.")

    speed = valid["wind_speed"].to_numpy()
    actual = valid["power"].to_numpy()
    predicted = checked_prediction(model, valid, actual)
    wind_distribution = Weibull.fit(data["wind_speed"])
    errors = score(speed, predicted, actual, model.turbine_.rated_power, wind_distribution)

    files = {"bins.csv": to_csv(errors.bins), "metrics.json": to_json(errors.to_dict())}
    doubts = open_doubts(rows, config, model)
    page = evaluation_page(EvaluationRun(model, data, errors))
    return Results(page=page, page_name="report.html", files=files).with_doubts(doubts).written_to(destination)
