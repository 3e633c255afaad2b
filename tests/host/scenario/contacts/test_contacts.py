"""Contact matrices as they are published."""

import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

STARTS = [0, 5, 10, 15, 65]
LABELS = ["0-4", "5-9", "10-14", "15-64", "65+"]
RATES = np.random.default_rng(1).integers(20, 900, (5, 5))
MODEL = (
    "[age]\nmax_age = 80\nmortality = 0.02\nincubation = 40\nrecovery = 50\ncontact_file = 'c'\n"
)
# Of a population that falls as exp(-0.02 a) until 80.
SHARES = np.diff(np.exp(-0.02 * np.array([*STARTS, 80]))) / np.expm1(-1.6)
SURVEY = 'survey = { chance = 0.04, per = "1/365" }'


def frame(down=LABELS, across=None, values=RATES):
    return pd.DataFrame(values, down, down if across is None else across)


def pairs(labels=LABELS, names=("participant", "contact", "value")):
    table = frame(labels).stack().reset_index()
    table.columns = names
    return table


@pytest.fixture
def age(epigrid):
    def age(text, keys="", status=0, top=""):
        Path("c").write_bytes(text if isinstance(text, bytes) else text.encode())
        Path("m.toml").write_text(top + MODEL + keys)
        said = epigrid("age m.toml --json", status=status)
        if status != 0:
            return said
        found = json.JSONDecoder().raw_decode(said)[0]
        # The mean age tells a matrix from its transpose.
        return [found["r0"], found["mean_age_at_infection"]], " ".join(found["warnings"])

    return age


def with_bands(*bands):
    return frame(["0-4", *bands, "15-64", "65+"]).to_csv()


R_NAMES = ["X0.4", "X5.9", "X10.14", "X15.64", "X65."]
CUTS = ["[0,5)", "[5,10)", "[10,15)", "[15,65)", "[65,Inf)"]
FORMS = {
    "gzip": gzip.compress(frame().to_csv().encode()),
    "title": "Contacts by age, 2008\n\n" + frame().to_csv(sep=";") + "\nSource: made up\n",
    "totals": frame().assign(Total=1).T.assign(Total=1).T.to_csv(),
    "sorted as text": frame().sort_index().sort_index(axis=1).to_csv(),
    "remarks": frame().assign(Remarks=["", "few", "", "x", ""]).to_csv(),
    "labels last": frame().assign(age=LABELS).to_csv(index=False),
    "units": frame().to_csv().replace("\n", "\n-" + ",a year" * 5 + "\n", 1),
    "pairs, units": pairs().to_csv(index=False).replace("\n", "\n-,-,a year\n", 1) + "Total,,9\n",
    "numbered rows": frame().rename_axis("age").reset_index().to_csv(),
    "R names": frame(across=R_NAMES).to_csv(),
    "R names alone": frame(R_NAMES).to_csv(index=False),
    "R cuts": frame(CUTS, ["X.0.5.", "X.5.10.", "X.10.15.", "X.15.65.", "X.65.Inf."]).to_csv(),
    "R dimnames": frame([f"contact.age.{name[1:]}" for name in R_NAMES]).to_csv(index=False),
    "R table": frame(CUTS).to_csv(sep=" ", index_label=False),
    "V names": frame(across=[f"V{i + 1}" for i in range(5)]).to_csv(),
    "words": frame(["under 5", "5 to 9", "10\u201314", "15_64", "65 and over"]).to_csv(),
    "signs": frame(["<5", *LABELS[1:4], ">64"]).to_csv(),
    "months": frame(["0-59 months", "5-9 years", "10-14y", "15-64", "65+ years"]).to_csv(),
    "dates": with_bands("9-May", "14-Oct"),
    "dates, day first": with_bands("05-Sep", "Oct-14"),
    "dates, whole": with_bands("2024-05-09 00:00:00", "2014-10-01 00:00:00"),
    "dates, slashes": with_bands("09/05/2024", "01/10/2014"),
    "dates, German": with_bands("05. Sep", "Okt 14"),
    "dates, serial": with_bands("45421", "41913"),
    "pairs": pairs().to_csv(index=False),
    "pairs, no header": pairs().to_csv(index=False, header=False),
    "pairs, melt": pairs(CUTS, ["Var1", "Var2", "value"]).sort_values("Var2").to_csv(),
    "pairs, stack": frame(STARTS).stack().to_csv(),
    "pairs, shuffled": pairs().sample(frac=1, random_state=1).to_csv(index=False, sep="\t"),
    "pairs, contact first": pairs()[["contact", "participant", "value"]].to_csv(index=False),
    "pairs, R names": pairs().assign(contact=R_NAMES * 5).to_csv(index=False),
    "pairs, more columns": pairs(names=["age_contactor", "age_contactee", "mean"])
    .assign(country="UGA", year=2020)
    .to_csv(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_the_same(age, form):
    assert age(FORMS[form]) == (age(frame(STARTS).to_csv())[0], "")


@pytest.mark.parametrize(
    "text",
    [
        frame(range(5)).to_csv(),
        frame(range(5)).to_csv(index=False),
        frame(range(1, 6), [f"V{i + 1}" for i in range(5)]).to_csv(),
        frame([f"X{i + 1}" for i in range(5)]).to_csv(index=False),
        pairs(range(1, 6)).sample(frac=1, random_state=1).to_csv(index=False),
        frame().to_csv(index=False, header=False),
    ],
)
def test_positions_are_not_ages(age, text):
    found, warnings = age(text)
    assert found == age(frame(range(0, 80, 16)).to_csv())[0]
    assert "16 wide; give the bands' first ages, as in age.bands" in warnings
    assert age(text, f"bands = {STARTS}") == age(frame().to_csv())


@pytest.mark.parametrize("separator", ":xZ")
def test_a_row_of_declared_separators_is_blank(age, separator):
    lines = frame().to_csv(sep=separator).splitlines()
    lines.insert(3, separator * 5)
    assert age("\n".join([f"sep={separator}", *lines])) == age(frame().to_csv())


@pytest.mark.parametrize(("separator", "marks"), [(",", ",."), (";", ".,"), ("\t", " ,")])
def test_thousands(age, separator, marks):
    signs = str.maketrans(",.", marks)
    table = frame(values=RATES * 3.5).map(lambda rate: f"{rate:,g}".translate(signs))
    assert age(table.to_csv(sep=separator)) == age(frame(values=RATES * 3.5).to_csv())


def test_single_years_are_ages(age):
    found, warnings = age(frame(range(60), values=np.full((60, 60), 300)).to_csv())
    assert warnings == ""
    assert found == pytest.approx(age("age,0\n0,300\n")[0], rel=1e-4)


def test_bands_take_the_place_of_any_labels(age):
    text = frame(["infants", "pupils", "teens", "adults", "old"]).to_csv()
    assert "age.bands" in age(text, status=2)
    assert age(text, f"bands = {STARTS}") == age(frame().to_csv())
    assert "there are 2 ages here, but c has 5 bands" in age(text, "bands = [0, 5]", status=2)
    assert "which rise from 0" in age(text, "bands = [0, 9, 5, 20, 30]", status=2)


def test_units_of_time(age):
    mixed = frame(["0-5 months", "6-11 mo", "12 months-4 years", "5-19", "20+"]).to_csv()
    assert age(mixed) == age(frame([0, 0.5, 1, 5, 20]).to_csv())
    months = frame([f"{start} months" for start in STARTS]).to_csv()
    assert 'time_unit = "years"' in age(months)[1]
    assert age(months, top='time_unit = "months"\n') == age(frame().to_csv())
    in_years = age(frame(np.array(STARTS) / 12).to_csv())[0]
    assert age(months, top='time_unit = "years"\n')[0] == pytest.approx(in_years)


def reciprocal():
    """Contacts a person a day."""
    return (RATES + RATES.T) / 80 * SHARES


def test_a_survey_becomes_rates(age):
    text = frame(values=reciprocal()).to_csv()
    found, warnings = age(text, SURVEY)
    assert warnings == ""
    rates = frame(values=reciprocal() * 0.04 * 365 / SHARES).to_csv()
    assert found == pytest.approx(age(rates)[0], rel=1e-9)
    (r0, _), warnings = age(text)
    assert f"an R0 of only about {r0:.2g}" in warnings
    assert "age.survey = {" in warnings
    assert "`per` is in the unit" in age(text, SURVEY.replace('"1/365"', "1"))[1]


@pytest.mark.parametrize("count", [2, 3, 5, 9, 16])
def test_any_matrix_has_about_the_radius_of_its_bands(age, count):
    """Infections are short, so few of them pass from one band into the next."""
    dice = np.random.default_rng(count)
    starts = np.arange(count) * 80 / count
    shares = np.diff(np.exp(-0.02 * np.append(starts, 80))) / np.expm1(-1.6)
    for mixing in [np.ones((count, count)), np.eye(count) + 0.02, np.eye(count)[::-1] + 0.02]:
        rates = dice.uniform(100, 900, (count, count)) * mixing
        radius = np.abs(np.linalg.eigvals(rates * shares)).max() * 40 / 40.02 / 50.02
        found, _ = age(frame(starts, values=rates).to_csv())
        assert found[0] == pytest.approx(radius, rel=0.01)


def test_a_transposed_survey_is_noticed(age):
    text = frame(values=reciprocal().T).to_csv()
    wrong, warnings = age(text, SURVEY)
    assert "only 0 % if it is transposed" in warnings
    assert "age.transpose = true" in age(text)[1]
    assert age(text, f"{SURVEY}\ntranspose = false") == (wrong, "")
    right = age(frame(values=reciprocal()).to_csv(), SURVEY)
    assert age(text, f"{SURVEY}\ntranspose = true") == right
    assert age(frame(values=(RATES + RATES.T) / 300).to_csv(), SURVEY)[1] == ""


@pytest.mark.parametrize("labels", [(), ("index",), ("header",), ("index", "header")])
@pytest.mark.parametrize("names", [LABELS, STARTS])
@pytest.mark.parametrize("slip", ["", "NA", "1..2", "-4"])
def test_an_error_points_at_the_cell_at_fault(age, labels, names, slip):
    options = {key: key in labels for key in ["index", "header"]}
    for row, column in [(0, 0), (0, 4), (2, 1), (4, 0), (4, 4)]:
        table = frame(names).astype(str)
        table.iloc[row, column] = slip
        place = f"c:{row + 1 + options['header']}: column {column + 1 + options['index']}: "
        assert place in age(table.to_csv(**options), status=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (frame()[:4].to_csv(), "4 rows of rates, on lines 2 to 5, and 5 columns"),
        (frame(across=["0-4", "5-9", "10-19", "20-64", "65+"]).to_csv(), "c:5: column 1: the rows"),
        (with_bands("7-Mar", "14-Oct"), '"7-Mar" is a date, as a spreadsheet makes'),
        (frame(["X0", "X2.5", "X5", "X9", "X20"]).to_csv(index=False), "may start at 2 or at 2.5"),
        (pairs().drop(7).to_csv(index=False), 'there is no row for "5-9" with "10-14"'),
        (pairs().replace({"value": RATES[1, 2]}, "x").to_csv(index=False), "c:9: column 3: "),
        (
            pd.concat([pairs().assign(at="home"), pairs().assign(at="work")]).to_csv(index=False),
            'c:27: this pair of bands is on line 2 too, where column 4 has "home" and not "work"',
        ),
        (frame(range(201), values=np.ones((201, 201))).to_csv(), "the limit is 200 age bands"),
        (gzip.compress(bytes(2**20)) * 65, "unpacked, the file is larger than 64 MiB"),
        (b"PK\3\4", "this is ZIP"),
    ],
    ids=range(10),
)
def test_a_bad_matrix_names_the_cause(age, text, message):
    assert message in age(text, status=2)


def test_check_says_how_it_was_understood(epigrid, age):
    age(FORMS["dates"])
    said = " ".join(epigrid("check m.toml").split())
    assert "5, from the ages 0, 5, 10, 15, 65" in said
    assert 'the date "9-May" was taken for 5-9' in said
