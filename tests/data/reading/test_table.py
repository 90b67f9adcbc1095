import numpy as np
import pandas as pd
import pytest

from ramsey_est.data import load_data
from ramsey_est.errors import DataError


def split_dates(truth, spell="{}", blank_repeats=False):
    table = truth.reset_index(drop=True)
    table.insert(0, "Quarter", [spell.format(quarter) for quarter in truth.index.quarter])
    table.insert(0, "Year", truth.index.year.astype(str))
    if blank_repeats:
        table.loc[table["Year"].duplicated(), "Year"] = ""
    return table.to_csv(index=False)


def with_line(truth, at, line):
    lines = truth.to_csv().splitlines()
    lines.insert(at, line)
    return "\n".join(lines)


def r_table(truth):
    return truth.to_csv(sep=" ", index_label=False, quoting=2)


LAYOUTS = {
    "semicolons and decimal commas": lambda t: t.to_csv(sep=";", decimal=","),
    "quoted decimal commas": lambda t: t.to_csv(decimal=","),
    "tabs": lambda t: t.to_csv(sep="\t"),
    "bars": lambda t: t.to_csv(sep="|"),
    "aligned by spaces": lambda t: t.reset_index().to_string(index=False, float_format="%.8f"),
    "R's write.table": r_table,
    "old Mac line ends": lambda t: t.to_csv(lineterminator="\r"),
    "newest first": lambda t: t[::-1].to_csv(),
    "shuffled rows": lambda t: t.sample(frac=1, random_state=0).to_csv(),
    "dates last": lambda t: t.reset_index().iloc[:, ::-1].to_csv(index=False),
    "row numbers first": lambda t: t.reset_index().to_csv(),
    "no name above the dates": lambda t: t.rename_axis(None).to_csv(),
    "names as words": lambda t: t.rename(columns=lambda c: c.replace("_", " ").title()).to_csv(),
    "units in brackets": lambda t: t.add_suffix(" (%)").to_csv(),
    "year and quarter": split_dates,
    "year and lettered quarter": lambda t: split_dates(t, "Q{}"),
    "year on its first row only": lambda t: split_dates(t, blank_repeats=True),
    "year beside a decimal date": lambda t: t.assign(
        year=t.index.year, period=t.index.year + (t.index.quarter - 1) / 4
    ).to_csv(index=False),
    "dates along a row": lambda t: t.T.to_csv(),
    "long form": lambda t: t.reset_index().melt("date").to_csv(index=False),
    "title rows": lambda t: "My data\nExported,2024-01-31\nRows,2000\n\n" + t.to_csv(),
    "group row": lambda t: with_line(t, 0, ",Prices,Activity,Money"),
    "units row": lambda t: with_line(t, 1, ",% p.a.,percent,% p.a."),
    "empty rows": lambda t: t.to_csv().replace("\n", "\n,,,\n\n"),
    "repeated header": lambda t: with_line(t, 9, "date,inflation,output_gap,policy_rate"),
    "repeated row": lambda t: pd.concat([t, t[:3]]).to_csv(),
    "totals and notes": lambda t: t.to_csv() + "Mean,3,0,6\n\nSource: invented, 2024\n",
    "a column of remarks": lambda t: t.assign(remark="see, e.g., note 1").to_csv(),
    "a column of release dates": lambda t: (
        t.reset_index().assign(released=(t.index + 1).start_time).iloc[:, [0, 1, 4, 2, 3]]
    ).to_csv(index=False),
    "the built-in models' names": lambda t: t.set_axis(["pi", "x", "i"], axis=1).to_csv(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_reads_the_same_in_any_layout(layout, economy, write, gives):
    gives(economy.truth, write(LAYOUTS[layout](economy.truth)))


@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        *[
            (name, "Données")
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ],
        ("cp1252", "Données"),
        ("mac_roman", "Données"),
        ("cp1251", "Квартальные данные об инфляции"),
        ("shift_jis", "四半期の物価上昇率と政策金利のデータ"),
    ],
)
def test_a_table_reads_the_same_in_any_encoding(encoding, title, economy, write, gives):
    gives(economy.truth, write(f"{title}\n{economy.truth.to_csv()}".encode(encoding)))


def test_a_stated_encoding_makes_a_column_nameable(economy, write, gives):
    text = economy.truth.rename(columns={"policy_rate": "ставка"}).to_csv()
    gives(economy.truth, write(text.encode("koi8_r")), encoding="koi8_r", policy_rate="СТАВКА")


@pytest.mark.parametrize("step", [1, -1])
def test_series_side_by_side_keep_their_own_dates(step, economy, write, gives):
    monthly = economy.funds.rename_axis("fund_date").reset_index()
    quarterly = economy.levels[4:].rename_axis("gdp_date").reset_index()
    table = pd.concat([monthly, quarterly], axis=1).iloc[:, ::step]
    gives(economy.truth[5:], write(table.to_csv(index=False)))


def test_monthly_and_quarterly_series_share_one_date_column(economy, write, gives):
    table = economy.funds.to_frame().join(economy.levels)
    gives(economy.truth[1:], write(table.to_csv(na_rep=".")))


@pytest.mark.parametrize("codes", ["factors,0,0,1,1\ntransform,6,5,5,2", "Transform:,6,5,5,2"])
def test_the_code_rows_of_fred_qd_and_md_are_not_data(codes, economy, write, gives):
    table = economy.levels.assign(FEDFUNDS=economy.truth["policy_rate"].to_numpy())
    table.index = [f"{day.month + 2}/1/{day.year}" for day in table.index]
    header, rows = table.rename_axis("sasdate").to_csv().split("\n", 1)
    gives(economy.truth[1:], write(f"{header}\n{codes}\n{rows},,,,\n"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1985Q1,9.5,9.5,9.5", "conflicting values for the duplicate date 1985-01-01"),
        ("1994Q1,2,5,0,4,5,5", "row 10 has 7 cells under a header of 4"),
        ("1994Q1,2.5,5.5", "row 10 has 3 cells under a header of 4"),
        (",2.5,0.4,5.5", "row 10, column date: '' is not a date"),
        ("I994Q1,2.5,0.4,5.5", "row 10, column date: 'I994Q1' is not a date"),
        ("1994Q1,2.5,high,5.5", "row 10, column output_gap: 'high' is not a number"),
        ('1994Q1,"2.5,0.4,5.5', "row 10: a cell does not end"),
        ("date,policy_rate,output_gap,inflation", "seems to start another table"),
        ("1994Q1,1e999,0.4,5.5", "infinite on 1994-01-01"),
    ],
)
def test_a_bad_row_is_refused_and_not_passed_over(line, message, economy, write):
    with pytest.raises(DataError, match=message):
        load_data(write(with_line(economy.truth, 9, line)))


def test_unquoted_decimal_commas_do_not_lose_their_decimals(economy, write):
    text = economy.funds.rename_axis("Tag").to_csv().replace(".", ",")
    with pytest.raises(DataError, match="3 cells under a header of 2"):
        load_data(write(text), roles=None)


def test_a_header_padded_with_tabs_does_not_shift_the_columns(economy, write):
    text = economy.truth.to_csv(sep="\t").replace("date\t", "date\t\t")
    with pytest.raises(DataError, match="4 cells under a header of 5"):
        load_data(write(text), roles=["inflation"])


def test_columns_without_names_are_not_taken_by_position(economy, write):
    with pytest.raises(DataError, match="Put a name above each column"):
        load_data(write(economy.truth.to_csv(header=False)))


def test_a_fault_in_an_unused_column_does_no_harm(economy, write, gives):
    other = np.where(np.arange(40) % 2, "1.5", "broken")
    gives(economy.truth, write(economy.truth.assign(other=other).to_csv()))


def test_of_a_panel_of_countries_one_must_be_chosen(economy, write, gives):
    panel = pd.concat([economy.truth.assign(country="A"), (economy.truth + 1).assign(country="B")])
    path = write(panel.to_csv())
    with pytest.raises(DataError, match=r'"inflation \(A\)", "inflation \(B\)" fit equally'):
        load_data(path)
    gives(economy.truth + 1, path, country="b")
    with pytest.raises(DataError, match="No series is labelled C"):
        load_data(path, country="C")
