"""Invented numbers in the layouts of statistical offices and central banks."""

import csv
import gzip
import io
import re
import shlex
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from ramsey_est.cli import main
from ramsey_est.data import load_data
from ramsey_est.errors import DataError

LAYOUTS = Path(__file__).parent / "layouts"
INFLATION, GAP, RATE = USUAL = 2.270078, 0.443653, 3.666667
ROUNDED = 2.27, 0.44, 3.67
BESIDE = "03-yoy-labels/real_gdp.csv 03-yoy-labels/policy_rate.csv"
BY_NUMBER = "--inflation 1 --output-gap 2 --policy-rate 3"
CASES = {
    "01-monthly-change --inflation Belgium": (2.264204, GAP, RATE),
    "02-quarterly-change --inflation GCPIAGQP": (1.995017, GAP, RATE),
    f"03-yoy-labels/oecd.csv {BESIDE} --inflation CPI": (2.666667, GAP, RATE),
    f"03-yoy-labels/ons.csv {BESIDE} --inflation CPI": (2.666667, GAP, RATE),
    f"03-yoy-labels/bcb.csv {BESIDE} --inflation IPCA": (2.666667, GAP, RATE),
    "04-unadjusted/ea.csv --gdp YER --policy-rate STN": (2.243371, GAP, 3.6667),
    "05-stata-days --day-zero 1960": ROUNDED,
    "06-ons --prices D7BT --gdp ABMI": USUAL,
    "07-rate-changes": (INFLATION, GAP, 2.398352),
    "08-publication-date-row --prices GCPIAG": (2.003009, GAP, RATE),
    "09-eurostat-flags --gdp Austria": USUAL,
    "10-same-name --gdp gdp.xlsx:Austria --prices hicp.xlsx:Austria": USUAL,
    '11-two-header-rows --output-gap "Output Gap US"': (INFLATION, 0.44, RATE),
    "12-statcan --prices All-items": USUAL,
    "13-oecd-stat --gdp Canada": USUAL,
    "14-no-dates/named.csv --first-period 2010Q2": ROUNDED,
    "14-no-dates/data.mat --first-period 2010Q2": ROUNDED,
    "14-no-dates/data.dta --first-period 2010Q2": ROUNDED,
    f"14-no-dates/bare.dat --first-period 2010Q2 {BY_NUMBER}": ROUNDED,
    "15-long-names --policy-rate FM.M.XX.DFR.LEV": USUAL,
    "16-long-countries --prices SWE": USUAL,
    "16-long-countries --country SWE": USUAL,
}


@pytest.fixture
def run(monkeypatch, capsys):
    """The row for 2014Q2, or None after an error, and all that was said."""

    def run_in(arguments, folder=LAYOUTS):
        monkeypatch.chdir(folder)
        with pytest.raises(SystemExit) as ended:
            main(["data", *shlex.split(arguments)])
        out, said = capsys.readouterr()
        if ended.value.code:
            return None, said
        return pd.read_csv(io.StringIO(out), index_col=0).loc["2014Q2"].tolist(), said

    return run_in


@pytest.mark.parametrize("arguments", CASES)
def test_each_layout_gives_its_values(run, arguments):
    assert run(arguments)[0] == pytest.approx(CASES[arguments], abs=1e-6)


def grid_of(path):
    if path.suffix == ".xlsx":
        return CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python(False)
    text = path.read_text(encoding="utf-8-sig")
    return list(csv.reader(io.StringIO(text), delimiter=";" if ";" in text[:9] else ","))


def as_text(grid, separator, encoding, decimal="."):
    def spelled(cell):
        return re.sub(r"^(-?\d+)[.,](\d+)$", rf"\1{decimal}\2", str(cell).removesuffix(".0"))

    text, width = io.StringIO(), max(map(len, grid))
    rows = [[*map(spelled, row), *[""] * (width - len(row))] for row in grid]
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue().encode(encoding)


def as_workbook(grid):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in grid:
        book.active.append([float(x) if re.fullmatch(r"-?[\d.]+", str(x)) else x for x in row])
    book.save(file)
    return file.getvalue()


RESAVED = {
    "commas": lambda grid: as_text(grid, ",", "utf-8-sig"),
    "semicolons": lambda grid: as_text(grid, ";", "cp1252", ","),
    "tabs": lambda grid: as_text(grid, "\t", "utf-16"),
    "workbook": lambda grid: as_workbook(
        [[re.sub(r"^(\d+),", r"\1.", x) if isinstance(x, str) else x for x in row] for row in grid]
    ),
    "titled": lambda grid: as_text([["Saved for the paper"], [], *grid, [], ["End"]], ",", "utf-8"),
}


@pytest.mark.parametrize("way", RESAVED)
@pytest.mark.parametrize("arguments", [each for each in CASES if not each.startswith("14")])
def test_a_layout_saved_another_way_gives_the_same(run, tmp_path, arguments, way):
    folder = tmp_path / re.match(r"[\w-]+", arguments)[0]
    folder.mkdir()
    for path in (LAYOUTS / folder.name).iterdir():
        (folder / path.name).write_bytes(RESAVED[way](grid_of(path)))
    found, said = run(arguments, tmp_path)
    assert found == pytest.approx(CASES[arguments], abs=1e-6), said


def warnings_of(*sources, **options):
    return " ".join(load_data(*sources, roles=None, **options).attrs["warnings"])


@pytest.mark.parametrize(("file", "name"), [("oecd", "CPI"), ("ons", "CPI"), ("bcb", "IPCA")])
def test_year_on_year_rates_are_warned_of(file, name):
    assert "year-on-year" in warnings_of(LAYOUTS / f"03-yoy-labels/{file}.csv", inflation=name)


def test_current_prices_and_stata_days_are_refused_by_name(run):
    said = run("04-unadjusted/nominal_gdp.xlsx --gdp Austria")[1]
    assert "in current prices, and not seasonally adjusted" in said
    assert re.search("1950-03-31.*Stata's.*2010-04-01", run("05-stata-days")[1])


def test_an_unlabelled_seasonal_pattern_is_seen_and_can_be_removed():
    path, options = LAYOUTS / "04-unadjusted/ea.csv", {"roles": ["inflation"]}
    assert "not seasonally adjusted" in warnings_of(path, prices="HICP")
    assert "season" not in warnings_of(path)
    truth, raw = load_data(path, **options), load_data(path, prices="HICP", **options)
    adjusted = load_data(path, prices="HICP", seasonal_adjust=True, **options)
    assert (adjusted - truth).std().item() < 0.2 * (raw - truth).std().item()
    assert load_data(path, seasonal_adjust=True, **options).equals(truth)


@pytest.mark.parametrize(
    ("arguments", "flag"),
    [
        ("10-same-name --prices Austria", "--prices"),
        ("11-two-header-rows", "--output-gap"),
        ("16-long-countries", "--prices"),
        ("08-publication-date-row --inflation Year-ended", "--inflation"),
    ],
)
def test_the_candidates_in_an_error_can_be_pasted_back(run, arguments, flag):
    found, said = run(arguments)
    assert found is None
    listed = re.search(r"(?:among|columns|Error:(?=.* fit)) (.*?)(?: fit|\. Name|\.$)", said)[1]
    candidates = re.findall(r'"[^"]*"|[^\s,]+', listed)
    assert len(candidates) > 1
    for each in candidates:
        assert run(f"{arguments.split()[0]} {flag} {each}")[0], each


@pytest.fixture
def monthly():
    months = pd.period_range("2010-01", periods=96, freq="M")
    return pd.Series(90 * 1.002 ** np.arange(96), months).round(4)


def sdmx_rows(monthly):
    """Two countries and two measures, with yearly and quarterly rows, and a flag on some."""
    for area, label, size in (("SE", "Sweden", 1), ("NO", "Norway", 1.5)):
        index = monthly**size
        measures = {
            ("IX", "Index"): index,
            ("GY", "Growth rate, over 1 year"): 100 * index.pct_change(12).dropna(),
        }
        for measure, series in measures.items():
            for code, rule in (("A", "Y"), ("M", "M")):
                means = series.groupby(series.index.asfreq(rule)).mean()
                for k, (period, value) in enumerate(means.items()):
                    yield code, (area, label), measure, str(period), value, "AP"[k > 90]


SDMX = {
    "codes": (
        "DATAFLOW,LAST UPDATE,freq,geo,unit,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        lambda f, a, m, t, v, s: ["ESTAT:X(1.0)", "17/01/18 11:00:00", f, a[0], m[0], t, v, s],
        "M SE IX",
    ),
    "keys": (
        "KEY,FREQ,REF_AREA,SUFFIX,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,TITLE",
        lambda f, a, m, t, v, s: [f"ICP.{f}.{a[0]}.{m[0]}", f, a[0], m[0], t, v, s, 2, m[1]],
        "ICP.M.SE.IX",
    ),
    "labels beside": (
        "STRUCTURE,ACTION,REF_AREA,Reference area,FREQ,TRANSFORMATION,Transformation,TIME_PERIOD,"
        "Time period,OBS_VALUE,Observation value,OBS_STATUS,BASE_PER",
        lambda f, a, m, t, v, s: ["DATAFLOW", "I", *a, f, *m, t, "", v, "", s, 2015],
        "Sweden Index M",
    ),
    "labels within": (
        "STRUCTURE,FREQ:Frequency,REF_AREA:Reference area,VALUE:Value,TIME_PERIOD:Time period or "
        "range,OBS_VALUE:Observation Value,OBS_STATUS:Observation Status",
        lambda f, a, m, t, v, s: ["dataflow", f"{f}: Every", ": ".join(a), ": ".join(m), t, v, s],
        "M Sweden IX",
    ),
}


@pytest.mark.parametrize("kind", SDMX)
def test_sdmx_tables_are_read_whatever_their_labels(monthly, write, gives, kind):
    header, spell, name = SDMX[kind]
    rows = [header.split(","), *(spell(*row) for row in sdmx_rows(monthly))]
    path = write(as_text(rows, ",", "utf-8"))
    gives(load_data(prices=monthly, roles=["inflation"]), path, prices=name)
    yearly = name.replace("IX", "GY").replace("Index", "GY")
    assert "year-on-year" in warnings_of(path, inflation=yearly)
    with pytest.raises(DataError, match="could be any of"):
        load_data(path, prices="SE")


def test_eurostats_tsv_has_joined_keys_and_flags_on_its_numbers(monthly, write, gives):
    def row(key, values):
        cells = [f"{x} {'p' * (k > 92)}" if x == x else ": c" for k, x in enumerate(values)]
        return "\t".join([key, *cells])

    lines = [
        "\t".join(["freq,unit,coicop,geo\\TIME_PERIOD", *(f"{each} " for each in monthly.index)]),
        row("M,I15,CP00,AT", monthly),
        row("M,I15,CP00,BE", monthly**2),
        row("M,RCH_M,CP00,AT", 100 * monthly.pct_change()),
    ]
    path = write(gzip.compress("\n".join(lines).encode()), "prc.tsv.gz")
    expected = load_data(prices=monthly, roles=["inflation"])
    gives(expected, path, prices="M,I15,CP00,AT")
    gives(expected, path, prices="I15", country="AT")
    gives(expected, path, inflation="RCH_M")


def test_a_workbook_of_projections_has_units_beside_names_and_annual_sheets(economy, write, gives):
    levels, truth, book, file = economy.levels, economy.truth, openpyxl.Workbook(), io.BytesIO()
    growth = 100 * ((levels / levels.shift()) ** 4 - 1).fillna(0)
    for title, dates in (("1. Quarterly", map(str, truth.index)), ("2. Years", range(1984, 2024))):
        sheet = book.create_sheet(title)
        sheet.append(["Economic projections"])
        sheet.append([None, None, "Units", *dates])
        sheet.append(["Output"])
        for name, code in (
            ("Real GDP", "GDPC1"),
            ("Real Potential GDP", "GDPPOT"),
            ("GDP Price Index", "GDPDEF"),
        ):
            unit = "2017=100" if code == "GDPDEF" else "Billions of chained (2017) dollars"
            sheet.append([None, name, unit, *levels[code]])
            sheet.append([None, None, "Percentage change, annual rate", *growth[code]])
        sheet.append([None, "Federal Funds Rate", "Percent", *truth["policy_rate"]])
    book.save(file)
    gives(truth[1:], write(file.getvalue(), "projections.xlsx"))


def test_real_potential_comes_before_nominal_and_annual_copies_are_passed_over(
    economy, write, gives
):
    table = economy.levels.set_axis(["gdp_price_index", "real_gdp", "real_potential_gdp"], axis=1)
    table["potential_gdp"] = table["real_potential_gdp"] * table["gdp_price_index"] / 52
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("Quarterly.csv", table.to_csv())
        archive.writestr("Annual.csv", table.groupby(table.index.year).mean().to_csv())
    gives(economy.truth.iloc[1:, :2], write(file.getvalue(), "projections.zip"))


@pytest.mark.parametrize("version", [114, 118])
def test_a_stata_file_keeps_its_dates_and_labels(economy, tmp_path, gives, version):
    table = economy.truth.to_timestamp().rename(columns={"inflation": "p"}).reset_index()
    path, labels = tmp_path / "data.dta", {"p": "Inflation, percent a quarter"}
    table["p"] /= 4
    table.to_stata(
        path,
        convert_dates={"date": "tq"},
        write_index=False,
        variable_labels=labels,
        version=version,
    )
    gives(economy.truth, path, inflation="p")
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(DataError, match="damaged"):
        load_data(path)


def test_a_stata_file_has_the_limit_on_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr("ramsey_est.data.reading.stata.MAX_BYTES", 10_000)
    pd.DataFrame({"rate": np.full(4000, -100, np.int8)}).to_stata(tmp_path / "a.dta")
    with pytest.raises(DataError, match="too large"):
        load_data(tmp_path / "a.dta")


@pytest.mark.parametrize("shape", ["wide", "long", "across"])
def test_memory_stays_within_ten_times_the_file(write, monkeypatch, shape):
    monkeypatch.setattr("ramsey_est.data.reading.lines._BLOCKS_KEPT", 2)  # a fixed 16 MB otherwise
    quarters = [str(each) for each in pd.period_range("1900Q1", periods=400, freq="Q")]
    names = ["rate", *(f"s{k}" for k in range(250 if shape == "long" else 800))]
    lines = {
        "wide": [",".join(["date", *names]), *(q + ",1.5" * len(names) for q in quarters)],
        "across": [",".join(["name", *quarters]), *(n + ",1.5" * 400 for n in names)],
        "long": ["series,date,value", *(f"{n},{q},1.5" for n in names for q in quarters)],
    }[shape]
    path = write("\n".join(lines))
    tracemalloc.start()
    try:
        assert len(load_data(path, roles=["policy_rate"])) == 400
        assert tracemalloc.get_traced_memory()[1] < 10 * path.stat().st_size
    finally:
        tracemalloc.stop()


UNDATED, COUNTRIES = "14-no-dates/named.csv", "16-long-countries/cpi.csv"


def rewritten(tmp_path, name, change):
    lines = (LAYOUTS / name).read_text(encoding="utf-8-sig").splitlines()
    (path := tmp_path / "changed.csv").write_text("\n".join(change(lines)), encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "change",
    [
        lambda lines: [lines[0], "% a year,(percent),%", *lines[1:]],
        lambda lines: [f"{lines[0]},Remarks", *(f"{line},checked" for line in lines[1:])],
    ],
)
def test_units_and_remarks_do_not_shift_undated_rows(tmp_path, change):
    found, clean = (
        load_data(path, first_period="2010Q2")
        for path in (rewritten(tmp_path, UNDATED, change), LAYOUTS / UNDATED)
    )
    assert found.equals(clean)


def test_a_first_undated_row_of_dashes_is_ambiguous_and_one_of_na_is_a_quarter(tmp_path):
    def opening_with(row):
        path = rewritten(tmp_path, UNDATED, lambda lines: [lines[0], row, *lines[1:]])
        return load_data(path, first_period="2010Q1")

    with pytest.raises(DataError, match="row 2 holds only dashes"):
        opening_with("-,-,-")
    assert opening_with("NA,NA,NA").equals(load_data(LAYOUTS / UNDATED, first_period="2010Q2"))


def test_a_long_table_names_a_stray_cell_in_its_first_row(tmp_path):
    def spoiled(lines):
        return [lines[0], lines[1].replace("90.4", "about 90.4"), *lines[2:]]

    with pytest.raises(DataError, match=r"row 2, column Value: 'about 90\.4' is not"):
        load_data(rewritten(tmp_path, COUNTRIES, spoiled), prices="SWE", roles=["inflation"])


def test_an_accent_is_the_same_however_it_is_composed(tmp_path):
    def accented(lines):
        spellings = ("Su\u00e8de", "Sue\u0300de")
        return [line.replace("SWE", spellings[k % 2]) for k, line in enumerate(lines)]

    found = load_data(rewritten(tmp_path, COUNTRIES, accented), prices="Suède", roles=["inflation"])
    assert found.equals(load_data(LAYOUTS / COUNTRIES, prices="SWE", roles=["inflation"]))
