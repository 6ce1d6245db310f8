"""One run: read, clean, split, train, score, and write the run folder."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from annpc.analysis.comparison import ModelBenchmark
from annpc.analysis.evaluation import Evaluation
from annpc.analysis.selection import bin_correlations, select_inputs
from annpc.analysis.training import InputChoice, Training
from annpc.cleaning.exclusions import waked_sectors
from annpc.cleaning.flagging import FlaggedRows
from annpc.cleaning.options import CleanOptions
from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.models.checkpoint import RUN_FILE
from annpc.models.registry import make_model
from annpc.models.splits import split
from annpc.output.guard import Destination
from annpc.output.signatures import kind_of
from annpc.output.text import to_csv, to_json
from annpc.physics.weibull import Weibull
from annpc.report.training import training_page
from annpc.scada.options import StatusLog
from annpc.scada.provenance import Provenance
from annpc.scada.reading import turbine_ids
from annpc.scada.time.sampling import seconds
from annpc.schema import OK, PathLike
from annpc.turbine import Turbine, knows_cut_out
from annpc.workflow.config import ConfigSource, RunConfig, Select, Values, gather, with_absolute_paths
from annpc.workflow.loading import cleaned, one_turbine, ratings_of, read_rows
from annpc.workflow.results import SILENT, ProgressListener, Results, claim

BASELINES = ("iec-bins", "6plez")
MIN_ROWS = 288  # two days
SELECTION_FILES = ("selection.csv", "correlations.csv")


@dataclass(frozen=True)
class Run:
    """What `train` returns.

    Attributes
    ----------
    model
        The trained model. It never saw the test rows.
    test
        Its errors on those rows, as `evaluate` gives them.
    baselines
        The same for the method of bins and 6PLEZ, by name.
    data
        All the rows, with their flags.
    """

    model: PowerCurveModel
    test: Evaluation
    baselines: dict[str, Evaluation]
    data: pd.DataFrame = field(repr=False)


def train(source: ConfigSource | pd.DataFrame, out: PathLike | None = None, **settings: Any) -> Run:
    """Do what `annpc train` does: read, clean, split, train and test.

    Parameters
    ----------
    source
        Exports, a config file, or a table.
    out
        A folder for the checkpoint, the errors and the report. Without it nothing is written.
    **settings
        Config keys, such as `model`, `turbine`, `turbine_id`, `start` and `end`.

    Returns
    -------
    Run
        With `model`, `test` (its errors on rows that it never saw), `baselines` and the flagged `data`.

    Examples
    --------
    >>> run = annpc.train("builtin:la-haute-borne", turbine_id="R80736", end="2014-04-01")
    >>> run.test.mae < run.baselines["iec-bins"].mae
    True
    """
    if isinstance(settings.get("turbine"), Turbine):
        settings["turbine"] = asdict(settings["turbine"])
    training, config, destination = _trained(source, settings, out, SILENT)
    if destination:
        training_results(training, config).written_to(destination)
    return Run(training.model, training.test, training.baselines, training.data)


def run_training(source: ConfigSource, settings: Values, out: Path, listener: ProgressListener) -> Results:
    training, config, destination = _trained(source, settings, out, listener)
    listener.step("Drawing the report")
    return training_results(training, config).written_to(destination)


def _trained(
    source: ConfigSource | pd.DataFrame, settings: Values, out: PathLike | None, listener: ProgressListener
) -> tuple[Training, RunConfig, Destination | None]:
    table, source = (source, []) if isinstance(source, pd.DataFrame) else (None, source)
    values, name = gather(source, settings)
    config = RunConfig.parse(values, name)
    destination = claim(out, run_files(config), training_inputs(config, name), SELECTION_FILES)
    rows = rows_for(config, table)
    listener.read(rows)
    listener.step("Cleaning")
    training = train_on(clean_for_training(rows, config), config, listener)
    listener.noted(Provenance.of(training.data).notes[len(Provenance.of(rows).notes) :])
    return training, config, destination


def run_files(config: RunConfig) -> list[str]:
    return [
        "report.html",
        RUN_FILE,
        "config.yaml",
        "bins.csv",
        "metrics.json",
        *(SELECTION_FILES if config.select else ()),
    ]


def training_inputs(config: RunConfig, config_name: str) -> list[Path]:
    """A run's own config is no input to keep: training from it writes it anew, with nothing lost."""
    own = not config_name or kind_of(Path(config_name))
    return [*config.input_files(), *([] if own else [Path(config_name)])]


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


def clean_for_training(rows: pd.DataFrame, config: RunConfig) -> FlaggedRows:
    """Clean one turbine's rows, and refuse those from which no curve could be learnt."""
    source = Provenance.of(rows).source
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
    return cleaned(rows, config)


def split_rows(data: pd.DataFrame, config: RunConfig) -> ModelBenchmark:
    """Split the healthy rows of a flagged table into training and test rows."""
    source = Provenance.of(data).source
    good = data[data["flag"] == OK].dropna(subset=["wind_speed", "power"])
    reasons = ", ".join(f"{count} {flag}" for flag, count in data["flag"].value_counts().items() if flag != OK)
    _require_rows(len(good), f"cleaning leaves {len(good)} of {source} ({reasons})")
    learn, held = split(seconds(good), config.split, config.seed)
    return ModelBenchmark(good[learn], good[held], Weibull.fit(data["wind_speed"]))


def _require_rows(count: int, found: str) -> None:
    if count < MIN_ROWS:
        raise AnnpcError(f"Too few rows to train: {found}, and it takes {MIN_ROWS}. Give a longer period.")


def train_on(flagged: FlaggedRows, config: RunConfig, listener: ProgressListener = SILENT) -> Training:
    data, (turbine,) = flagged.table, flagged.turbines
    benchmark = split_rows(data, config)
    model = configured_model(config, config.model, turbine)
    choice = None
    if config.select:
        choice = _choose_inputs(benchmark.training, config.select, turbine, config.seed, listener)
        model.set_params(inputs=choice.selection.inputs)

    listener.step(f"Training {config.model}")
    benchmark.fit_and_score(config.model, model)
    baselines = {name: configured_model(config, name, turbine) for name in BASELINES if name != config.model}
    benchmark.fit_and_score_all(baselines, listener.step)
    model.record_held_out(benchmark.test, benchmark.test["power"])
    name = next(iter(turbine_ids(data)), None)
    cleaning = _lasting_cleaning(config.clean, name, turbine)
    model.record_wind(data)
    known = knows_cut_out(turbine, ratings_of(config))
    model.origin_ = replace(
        model.origin_, weibull=benchmark.climate, turbine_id=name, cleaning=cleaning, knows_cut_out=known
    )
    return Training(config.model, data, benchmark, config.split, choice)


def _choose_inputs(
    rows: pd.DataFrame, select: Select, turbine: Turbine, seed: int, listener: ProgressListener
) -> InputChoice:
    selection = select_inputs(
        rows,
        rows["power"],
        select.candidates,
        turbine=turbine,
        min_gain=select.min_gain,
        random_state=seed,
        progress=listener.step,
    )
    return InputChoice(selection, bin_correlations(rows, select.candidates))


def _lasting_cleaning(options: CleanOptions, name: str | None, turbine: Turbine) -> CleanOptions:
    """Return the cleaning that holds for later data too: all but the log, and the layout as plain sectors."""
    sectors = [*options.excluded_sectors, *waked_sectors(options.layout, name, turbine.rotor_diameter)]
    return options.model_copy(update={"status_log": StatusLog(), "layout": {}, "excluded_sectors": sectors})


def training_results(training: Training, config: RunConfig) -> Results:
    files: dict[str, str | bytes] = {}
    if choice := training.choice:
        files |= {"selection.csv": to_csv(choice.selection.steps), "correlations.csv": to_csv(choice.correlations)}
    files |= {
        RUN_FILE: training.model.checkpoint().to_bytes(),
        "config.yaml": _resolved(config, Provenance.of(training.data)).to_yaml(),
        "bins.csv": to_csv(training.test.bins),
        "metrics.json": to_json(_metrics(training)),
    }
    return Results(training_page(training), "report.html", files)


def _metrics(training: Training) -> dict[str, Any]:
    model, data, benchmark = training.model, training.data, training.benchmark
    return {
        **training.test.to_dict(),
        "baselines": {name: errors.to_dict() for name, errors in training.baselines.items()},
        "model": training.name,
        "inputs": list(model.feature_names_in_),
        "power_unit": model.power_unit,
        "split": training.split,
        "rows": {"all": len(data), "training": len(benchmark.training), "test": len(benchmark.test)},
        "flags": data["flag"].value_counts().to_dict(),
        "turbine": asdict(model.turbine_),
        "weibull": asdict(benchmark.climate),
    }


def _resolved(config: RunConfig, read: Provenance) -> RunConfig:
    """Spell out every default and path, and for a single file the columns that were recognised."""
    if read.files == 1:
        columns = {**read.columns, **config.read.columns}
        config = config.model_copy(update={"read": config.read.model_copy(update={"columns": columns})})
    return with_absolute_paths(config)
