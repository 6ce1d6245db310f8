"""`annpc inspect`: reading and cleaning an export without training, to show how annpc understands it."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from annpc.errors import AnnpcError
from annpc.output.guard import Destination
from annpc.output.text import table_format
from annpc.report.inspection import inspection_page
from annpc.scada.columns.signals import missing_column
from annpc.scada.provenance import Provenance, noted
from annpc.scada.reading import in_time_order
from annpc.workflow.config import ConfigSource, RunConfig, Values, run_config
from annpc.workflow.loading import cleaned, inputs_of, read_rows


def run_inspection(source: ConfigSource, settings: Values, out: Path | None) -> pd.DataFrame:
    """Return the table with its flags, and write it to `out` if that is given, as a page or a table by its suffix."""
    config, _ = run_config(source, settings)
    if out is None:
        return _read_and_clean(config)
    encode = _as_html if out.suffix.lower() in (".html", ".htm") else table_format(out)
    destination = Destination.file(out, inputs_of(source, config))
    table = _read_and_clean(config)
    destination.write_one(encode(table))
    return table


def _as_html(table: pd.DataFrame) -> str:
    notices = [doubt.in_words() for doubt in Provenance.of(table).doubts]
    return replace(inspection_page(table), notices=notices).html()


def _read_and_clean(config: RunConfig) -> pd.DataFrame:
    """Return the flagged rows. Data with wind shear but no power is taken for a met mast's, and gets no flags."""
    rows = read_rows(config, config.inputs or (), required=["wind_speed"])
    if "power" in rows:
        return cleaned(rows, config).table
    if "wind_shear" not in rows:
        provenance = Provenance.of(rows)
        raise AnnpcError(missing_column(provenance.source, "power", list(provenance.header)))
    return noted(in_time_order(rows), "There is no power, so this is taken for a mast. Use it with --join.")
