"""One small table, saved in many formats, always reads the same. A bad file gives an error that names the cause."""

import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from annpc import AnnpcError, read_scada
from annpc.scada.formats import archives

TIMES = pd.date_range("2021-03-12 23:30", periods=6, freq="10min")
TABLE = pd.DataFrame(
    {
        "Time": TIMES,
        "Wind speed (m/s)": [5.25, 6.5, 7.125, 8.0, 9.75, 12.5],
        "Power (kW)": [210.5, 480.0, 655.25, 1001.125, 1650.0, 2048.75],
        "Ambient temperature (°C)": [-1.5, 0.0, 1.25, 2.5, 3.0, 4.0],
    }
)
CSV = TABLE.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CSV.split("\n", 1)


def assert_equals_table(data):
    assert data.time.tolist() == TIMES.tz_localize("UTC").tolist()
    assert data[["wind_speed", "power", "temperature"]].to_numpy() == pytest.approx(TABLE.iloc[:, 1:].to_numpy())


def zipped(members):
    """Return the bytes of a zip, from a mapping of file names to contents."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


FILE_CONTENTS = {
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "gbk", "cp850", "mac_roman")},
    "windows lines": CSV.replace("\n", "\r\n"),
    "old mac lines": CSV.replace("\n", "\r"),
    "tabs": TABLE.to_csv(sep="\t", index=False),
    "pipes": TABLE.to_csv(sep="|", index=False),
    "spaces after commas": CSV.replace(",", ", "),
    "aligned": "\n".join("   ".join(line.split(",")) for line in CSV.splitlines()),
    "decimal comma": TABLE.to_csv(sep=";", decimal=",", index=False),
    "quoted decimal comma": TABLE.to_csv(decimal=",", index=False),
    "thousands": TABLE.assign(**{"Power (kW)": TABLE["Power (kW)"].map("{:,.3f}".format)}).to_csv(index=False),
    "all quoted": TABLE.to_csv(index=False, quoting=1),
    "index": TABLE.to_csv(),
    "upper case": CSV.upper(),
    "title": f"Export of WTG 4,,,\nCreated,2021-04-01,,\n\n{CSV}",
    "excel hint": "sep=;\n" + TABLE.to_csv(sep=";", index=False),
    "commented header": f"# Exported, by someone\n#\n# {CSV}",
    "unit row": f"Time,Wind speed,Power,Ambient temperature\n,m/s,kW,°C\n{BODY}",
    "empty rows": CSV.replace("\n", "\n,,,\n\n"),
    "trailing separator": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "total row": f"{CSV}Total,49.125,6046,9.25\n",
    "accounting minus": CSV.replace("-1.5", "(1.5)"),
    "full-width digits": CSV.replace("5.25", "５.２５"),
    "footer": f"{CSV}End of report\n",
    "unsorted": TABLE.sample(frac=1, random_state=0).to_csv(index=False),
    "gzip": gzip.compress(CSV.encode()),
    "zip": zipped({"a.csv": TABLE[:3].to_csv(), "b.csv": TABLE[3:].to_csv(), "__MACOSX/._a.csv": b"\0\5\26\7"}),
    "parquet": TABLE.to_parquet(),
    "parquet with time as index": TABLE.set_index("Time").to_parquet(),
}


@pytest.mark.parametrize("variant", FILE_CONTENTS)
def test_every_variant_of_a_file_gives_the_same_table(write, variant):
    assert_equals_table(read_scada(write(FILE_CONTENTS[variant])))


def test_xlsx_and_xls_workbooks_give_the_same_table(tmp_path):
    with pd.ExcelWriter(tmp_path / "new.xlsx") as book:
        pd.DataFrame({"About": ["An export"]}).to_excel(book, sheet_name="Notes", index=False)
        TABLE.to_excel(book, sheet_name="Data", startrow=2, index=False)
    assert_equals_table(read_scada(tmp_path / "new.xlsx"))

    xls_book = xlwt.Workbook()
    sheet = xls_book.add_sheet("Data")
    rows = [TABLE.columns, *TABLE.astype({"Time": str}).to_numpy()]
    for row_number, row in enumerate(rows):
        for column_number, cell in enumerate(row):
            sheet.write(row_number, column_number, cell)
    xls_book.save(tmp_path / "old.xls")
    assert_equals_table(read_scada(tmp_path / "old.xls"))


def test_a_file_with_no_data_in_a_folder_is_skipped_with_a_note(write, tmp_path):
    write(TABLE[:3].to_csv(index=False), "march/a.csv")
    write(TABLE[3:].to_csv(sep=";", index=False), "march/b.txt")
    write("Please see the manual.", "readme.txt")
    data = read_scada(tmp_path)
    assert_equals_table(data)
    assert any("readme.txt" in note for note in data.attrs["notes"])


def test_files_that_cover_the_same_times_are_read_as_different_turbines(write, tmp_path):
    write(CSV, "north.csv")
    write(TABLE.assign(**{"Power (kW)": TABLE["Power (kW)"] + 1}).to_csv(), "south.csv")
    assert read_scada(tmp_path).turbine_id.value_counts().to_dict() == {"north": 6, "south": 6}


def test_unreadable_cells_get_a_note_and_missing_value_codes_do_not(write):
    cells = ["", "NaN", "#N/A", "-999", "-9999", "-99.99", "err", "1.2.3", "70.5"]
    data = read_scada(write("wind_speed,power\n" + "".join(f"5.5,{cell}\n" for cell in cells)))
    assert data.power.tolist() == pytest.approx([np.nan] * 8 + [70.5], nan_ok=True)
    assert data.attrs["notes"][:-1] == ['"power": 2 unreadable cells count as missing, such as "err".']


def test_an_ambiguous_comma_needs_the_decimal_option(write):
    path = write("wind_speed;power\n5;1,250\n7;1,500\n")
    with pytest.raises(AnnpcError, match=r"1,250.*read.decimal"):
        read_scada(path)
    assert read_scada(path, decimal=".").power.tolist() == [1250, 1500]


@given(st.lists(st.floats(0, 5000), min_size=1, max_size=20), st.sampled_from([",.", ".,", " ,", "'."]))
def test_numbers_are_read_with_any_thousands_and_decimal_separators(values, separators):
    text = [f"{value:,.2f}".translate(str.maketrans(",.", separators)) for value in values]
    data = read_scada(pd.DataFrame({"wind_speed": 5.0, "power": text}))
    assert data.power.tolist() == pytest.approx(values, abs=0.0051)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (HEADER, "no rows"),
        (BODY, "no header"),
        (np.random.default_rng(0).bytes(5000), "binary"),
        (CSV + "2021-03-13 00:30:00,5,5,200,1\n", "line 8.*5 cells"),
        (gzip.compress(CSV.encode())[:-20], "cannot be unpacked"),
        (TABLE.to_parquet()[:-20], "damaged"),
        (gzip.compress(bytes(70 * 2**20), 6), "too large"),
        (zipped({"a.csv": bytes(70 * 2**20)}), "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_bad_files_name_the_cause(write, content, cause):
    with pytest.raises(AnnpcError, match=cause):
        read_scada(write(content))


# Reads the small file in argv[2] to load the libraries, then that in argv[1] with only 512 MiB more to spare.
READ_WITH_MEMORY_LIMIT = """
import resource, sys, annpc
annpc.read_scada(sys.argv[2])
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, 2 * [used + 2**29])
try:
    annpc.read_scada(sys.argv[1])
except annpc.AnnpcError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
@pytest.mark.parametrize("inner", ["gz", "zip"])
def test_the_size_limit_holds_for_an_archive_as_a_whole(write, inner):
    rows = b"wind_speed,power\n" + 10_000_000 * b"5,100\n"  # each is within the limit
    packed = gzip.compress(rows) if inner == "gz" else zipped({"a.csv": rows})
    archive = write(zipped({f"{i}.csv.{inner}": packed for i in range(40)}), "all.zip")
    assert archive.stat().st_size < 50_000
    command = [sys.executable, "-c", READ_WITH_MEMORY_LIMIT, archive, write(CSV)]
    process = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "all.zip is too large" in process.stdout, process.stderr


def test_the_limits_on_rows_and_cells_hold_for_an_archive_as_a_whole(write, tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_PARQUET_ROWS", 10)
    monkeypatch.setattr(archives, "MAX_SHEET_CELLS", 50)
    TABLE.to_excel(tmp_path / "a.xlsx", index=False)
    for suffix, content in (("parquet", TABLE.to_parquet()), ("xlsx", (tmp_path / "a.xlsx").read_bytes())):
        assert_equals_table(read_scada(write(zipped({f"a.{suffix}": content}))))
        with pytest.raises(AnnpcError, match=r"10 rows|50 cells"):
            read_scada(write(zipped({f"a.{suffix}": content, f"b.{suffix}": content})))
