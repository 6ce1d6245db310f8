"""Measure annpc, and with --write put the tables into docs/benchmarks.md.

ANNPC_DATA=FOLDER python scripts/benchmark.py accuracy reading --write
"""

import argparse
import sys
import warnings
from pathlib import Path

# The benchmarks share code with the tests, in tests/support, which is not part of the installed package.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks import (
    accuracy,
    app,
    curves,
    diagnosis,
    farm_curve,
    fleet,
    later_years,
    losses,
    monthly,
    operations,
    placebos,
    reading,
    site,
    speed,
)

from annpc import AnnpcWarning
from annpc.output.files import write_file

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
#: Each function returns the Markdown for the part of the page that is marked with its name.
SECTIONS = {
    "accuracy": accuracy.against_lightgbm,
    "later": later_years.a_year_later,
    "changed-training": later_years.changes_in_training,
    "changed-use": later_years.changes_in_use,
    "borrowing": later_years.borrowing,
    "month": accuracy.with_a_month,
    "effects": accuracy.known_effects,
    "models": accuracy.every_model,
    "predicting": speed.predicting,
    "commands": speed.commands,
    "side-by-side": speed.side_by_side,
    "scale": speed.scale,
    "reading": speed.reading,
    "app": app.redrawing,
    "long-logs": reading.long_logs,
    "nameless": reading.nameless,
    "datasheets": curves.datasheets,
    "optimisers": curves.optimisers,
    "aep": losses.annual_energy,
    "losses": losses.losses,
    "monitoring": operations.monitoring,
    "monthly": monthly.monthly,
    "signatures": diagnosis.signatures,
    "control": diagnosis.control_changes,
    "trends": diagnosis.trends,
    "farm-curve": farm_curve.accuracy,
    "long-term": farm_curve.long_term,
    "uplift": operations.uplift,
    "site": site.site,
    "placebos": placebos.placebos,
    "changes": placebos.known_changes,
    "fleet": fleet.fleet,
    "small-fleet": speed.small_fleet,
}


def write_section(name: str, text: str) -> None:
    """Replace what the page has between `<!-- name -->` and the next `<!-- end -->`."""
    before, marker, rest = PAGE.read_text("utf-8").partition(f"<!-- {name} -->\n")
    after = rest[rest.index("<!-- end -->") :]
    write_file(PAGE, f"{before}{marker}\n{text}\n\n{after}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--write", action="store_true", help="update the docs")
    arguments = parser.parse_args()
    unknown = set(arguments.sections) - set(SECTIONS)
    if unknown:
        parser.error(f"no section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    warnings.simplefilter("ignore", AnnpcWarning)
    for name in arguments.sections or SECTIONS:
        try:
            text = SECTIONS[name]()
        except FileNotFoundError as error:
            print(f"Skipping {name}: {error}")
            continue
        print(f"## {name}\n\n{text}\n", flush=True)
        if arguments.write:
            write_section(name, text)


if __name__ == "__main__":
    main()
