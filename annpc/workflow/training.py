"""One run: read, clean, split, train, score, and write the run folder."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from annpc.analysis.comparison import Contest, Progress, silent
from annpc.analysis.metrics import Evaluation
from annpc.analysis.selection import bin_correlations, select_inputs
from annpc.errors import AnnpcError
from annpc.models import checkpoint
from annpc.models.base import PowerCurveModel
from annpc.models.registry import make_model
from annpc.output import PathLike, check_folder, to_csv, to_json
from annpc.physics.weibull import Weibull
from annpc.report.models import training_page
from annpc.report.selection import selection_sections
from annpc.scada.cleaning.exclusions import waked_sectors
from annpc.scada.cleaning.options import CleanOptions
from annpc.scada.splitting import seconds, split
from annpc.schema import OK
from annpc.turbine import Turbine
from annpc.workflow.answer import Answer
from annpc.workflow.config import ConfigSource, RunConfig, gather, with_absolute_paths
from annpc.workflow.loading import cleaned, one_turbine, read_rows, turbine_ids

BASELINES = ("iec-bins", "6plez")
MIN_ROWS = 288  # two days
Files = dict[str, str | bytes]


@dataclass(frozen=True)
class Run:
    """A trained model, its errors on the test rows, those of the baselines, and the flagged table."""

    model: PowerCurveModel
    test: Evaluation
    baselines: dict[str, Evaluation]
    data: pd.DataFrame = field(repr=False)


def train(source: ConfigSource | pd.DataFrame, out: PathLike | None = None, **settings: Any) -> Run:
    """Do what `annpc train` does, for a config, data files or a table. `settings` are config keys."""
    if isinstance(settings.get("turbine"), Turbine):
        settings["turbine"] = asdict(settings["turbine"])
    table = source if isinstance(source, pd.DataFrame) else None
    config = RunConfig.parse(*gather(source if table is None else [], settings))
    if out is not None:
        check_folder(out)
    run, answer = run_on(rows_for(config, table), config)
    if out is not None:
        answer.save(out)
    return run


def rows_for(config: RunConfig, table: pd.DataFrame | None = None) -> pd.DataFrame:
    model = configured_model(config, config.model, None)
    model.check_options()  # before the slow part
    if config.select and (config.inputs or model.allowed_inputs is not None):
        raise AnnpcError(
            "select chooses the inputs. Leave out inputs, and use a model that takes any, as multistage does."
        )
    candidates = config.select.candidates if config.select else None
    return one_turbine(read_rows(config, [*(config.inputs or ()), *(candidates or ())], table))


def configured_model(config: RunConfig, name: str, turbine: Turbine | None) -> PowerCurveModel:
    """The config's inputs and options are those of its own model; any other gets its defaults."""
    own = {"inputs": config.inputs, **config.model_options} if name == config.model else {}
    return make_model(name, **{"random_state": config.seed, **own, "turbine": turbine})


def prepare(rows: pd.DataFrame, config: RunConfig) -> tuple[pd.DataFrame, Turbine, Contest]:
    """Clean and split. Return the flagged table, the completed turbine, and a contest with no entries."""
    source = rows.attrs.get("source")
    _require_rows(len(rows), f"{source} has {len(rows)}")
    if rows["power"].nunique() == 1:
        raise AnnpcError(f"{source}: the power is constant at {rows['power'].max():g}. Check the choice of column.")
    if (
        "time" in rows
        and rows.dropna(subset=["time", "power"]).drop_duplicates(["time", "power"])["time"].duplicated().mean() > 0.3
    ):
        raise AnnpcError(
            f"{source}: most times stand more than once, with different power. If it holds several turbines, name "
            'their column with --column turbine_id="NAME". If the times are incomplete, use --column time=none.'
        )
    data, (turbine,) = cleaned(rows, config)
    good = data[data["flag"] == OK].dropna(subset=["wind_speed", "power"])
    reasons = ", ".join(f"{count} {flag}" for flag, count in data["flag"].value_counts().items() if flag != OK)
    _require_rows(len(good), f"cleaning leaves {len(good)} of {source} ({reasons})")
    learn, held = split(seconds(good), config.split, config.seed)
    return data, turbine, Contest(good[learn], good[held], Weibull.fit(data["wind_speed"]))


def _require_rows(count: int, found: str) -> None:
    if count < MIN_ROWS:
        raise AnnpcError(f"Too few rows to train: {found}, and it takes {MIN_ROWS}. Give a longer period.")


def run_on(rows: pd.DataFrame, config: RunConfig, progress: Progress = silent) -> tuple[Run, Answer]:
    progress("Cleaning")
    data, turbine, contest = prepare(rows, config)
    model = configured_model(config, config.model, turbine)
    checkpoint.check_storable(model)
    files: Files = {}
    sections = []
    if select := config.select:
        training = contest.training
        options: dict[str, Any] = {
            "min_gain": select.min_gain,
            "random_state": config.seed,
            "progress": progress,
        }
        selection = select_inputs(training, training["power"], select.candidates, turbine=turbine, **options)
        correlations = bin_correlations(training, select.candidates)
        model.set_params(inputs=selection.inputs)
        files |= {"selection.csv": to_csv(selection.steps), "correlations.csv": to_csv(correlations)}
        sections = selection_sections(selection, correlations, data.attrs.get("power_unit", "kW"))

    progress(f"Training {config.model}")
    contest.enter(config.model, model)
    others = [name for name in BASELINES if name != config.model]
    contest.enter_all({name: configured_model(config, name, turbine) for name in others}, progress)
    model.record_held_out(contest.test, contest.test["power"])
    name = next(iter(turbine_ids(data)), None)
    model.origin_ |= {
        "weibull": asdict(contest.climate),
        "turbine_id": name,
        "cleaning": _lasting_cleaning(config.clean, name, turbine),
    }

    progress("Drawing the report")
    page = training_page(config.model, data, contest, config.split)
    page.sections[-2:-2] = sections
    result = contest.scores[config.model]
    baselines = {name: contest.scores[name] for name in others if name in contest.scores}
    metrics = _metrics(result, baselines) | {
        "model": config.model,
        "inputs": list(model.feature_names_in_),
        "power_unit": model.power_unit,
        "split": config.split,
        "rows": {"all": len(data), "training": len(contest.training), "test": len(contest.test)},
        "flags": data["flag"].value_counts().to_dict(),
        "turbine": asdict(turbine),
        "weibull": asdict(contest.climate),
    }
    files |= {
        checkpoint.RUN_FILE: checkpoint.to_bytes(model),
        "config.yaml": _resolved(config, data).to_yaml(),
        "bins.csv": to_csv(result.bins),
        "metrics.json": to_json(metrics),
    }
    return Run(model, result, baselines, data), Answer(
        page, "report.html", files, ("selection.csv", "correlations.csv")
    )


def _lasting_cleaning(options: CleanOptions, name: str | None, turbine: Turbine) -> dict[str, Any]:
    """Return the cleaning that holds for later data too: all but the log, and the layout as plain sectors."""
    lasting = options.model_dump(mode="json", exclude_defaults=True, exclude={"status_log", "layout"})
    sectors = [*options.excluded_sectors, *waked_sectors(options.layout, name, turbine.rotor_diameter)]
    return lasting | ({"excluded_sectors": sectors} if sectors else {})


def _metrics(result: Evaluation, baselines: Mapping[str, Evaluation]) -> dict[str, Any]:
    return {**result.to_dict(), "baselines": {name: other.to_dict() for name, other in baselines.items()}}


def _resolved(config: RunConfig, data: pd.DataFrame) -> RunConfig:
    """Spell out every default and path, and for a single file the columns that were recognised."""
    if data.attrs.get("files") == 1:
        columns = data.attrs["columns"] | config.read.columns
        config = config.model_copy(update={"read": config.read.model_copy(update={"columns": columns})})
    return with_absolute_paths(config)
