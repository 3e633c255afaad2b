"""Groups, against what is known of well-mixed models."""

import json
from pathlib import Path

import numpy as np
import pytest

NAMES = ["young", "adult", "old"]
SHARES = np.array([0.25, 0.5, 0.25])
MATRIX = np.array([[8, 3, 1], [1.5, 5, 1], [1, 2, 3]])
GAMMA = np.array([0.25, 0.2, 0.4])
SCENARIO = f"""
model = {{ compartments = ["S", "I", "R"], infected = ["I"] }}
parameters = {{ beta = 0.05, gamma = {{ by_group = {GAMMA.tolist()} }} }}
transition = [
  {{ name = "contagion", from = "S", to = "I", rate = "beta", contact = "I" }},
  {{ from = "I", to = "R", rate = "gamma" }},
]
groups = {{ names = {json.dumps(NAMES)}, shares = {SHARES.tolist()}, contacts = {MATRIX.tolist()} }}
lattice = {{ width = 100, height = 80, long_range = 1 }}
initial = {{ I = 0.02 }}
run = {{ dt = 0.1, duration = 200, record_every = 20, replicates = 8 }}
"""
RUN = "run g.toml --out out --no-report --force"


@pytest.fixture(autouse=True)
def scenario(epigrid):
    Path("g.toml").write_text(SCENARIO)


def by_group(epigrid, compartment, column="mean", time="200"):
    rows = epigrid.rows("out/groups.csv")
    return np.array(
        [float(r[column]) for r in rows if (r["compartment"], r["time"]) == (compartment, time)]
    )


def escaping(stay):
    """The share of each group that is never infected, given the mean stays in I."""
    left = np.zeros(3)
    for _ in range(1000):
        left = 0.98 * np.exp(-0.05 * MATRIX @ ((1 - left) * stay))
    return left


def test_final_sizes_are_those_of_the_well_mixed_model(epigrid):
    epigrid(f"{RUN} --replicates 200")
    sizes = 8000 * SHARES
    assert by_group(epigrid, "S", "ode") / sizes == pytest.approx(escaping(1 / GAMMA), abs=1e-5)
    # In steps, the mean stay is dt over the chance of leaving.
    expected = sizes * escaping(0.1 / -np.expm1(-0.1 * GAMMA))
    error = by_group(epigrid, "S", "sd") / np.sqrt(200)
    assert np.all(np.abs(by_group(epigrid, "S") - expected) < 4.5 * error)
    assert sum(by_group(epigrid, name) for name in "SIR") == pytest.approx(sizes)


@pytest.mark.parametrize("long_range", [0, 0.4])
def test_r0_is_the_matrixs_however_local_the_mixing(epigrid, long_range):
    found = json.loads(epigrid(f"analyze g.toml --json --set lattice.long_range={long_range}"))
    assert found["r0"] == pytest.approx(max(abs(np.linalg.eigvals(0.05 * MATRIX / GAMMA))))


def test_neighbours_count_by_their_groups_share(epigrid):
    """One step from a map, against the formula of the manual, cell by cell."""
    dice = np.random.default_rng(1)
    groups, ill = dice.choice(3, (80, 100), p=SHARES), dice.random((80, 100)) < 0.2
    np.save("groups.npy", groups)
    np.save("start.npy", ill.astype(int))
    Path("g.toml").write_text(
        SCENARIO.replace(f"shares = {SHARES.tolist()}", 'map = "groups.npy"')
        .replace("long_range = 1", 'long_range = 0.3, map = "start.npy", boundary = "periodic"')
        .replace("initial = { I = 0.02 }", "")
    )
    epigrid(f"{RUN} --set run={{dt=1,duration=1,replicates=400}} --set lattice.neighbourhood=moore")
    around = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x]
    exposure = 0
    for b in range(3):
        own = groups == b
        near = sum(np.roll(ill & own, offset, (0, 1)).astype(int) for offset in around)
        exposure += MATRIX[groups, b] * (0.7 * near / (8 * own.mean()) + 0.3 * ill[own].mean())
    spared = np.exp(-0.05 * exposure) * ~ill
    for a, found in enumerate(by_group(epigrid, "S", time="1")):
        own = spared[groups == a]
        assert abs(found - own.sum()) < 4.5 * np.sqrt((own * (1 - own)).sum() / 400)


def test_groups_that_do_not_differ_change_no_bit(epigrid):
    epigrid("run measured.toml --out plain")
    epigrid("run measured.toml --out out --set groups={names=['a','b'],shares=[0.4,0.6]}")
    for name in ["series.csv", "flows.csv", "replicates.csv"]:
        for plain, grouped in zip(*(epigrid.rows(f"{d}/{name}") for d in ["plain", "out"])):
            assert {**grouped, "ode": ""} == {**plain, "ode": ""}
            assert float(grouped.get("ode") or 0) == pytest.approx(
                float(plain.get("ode") or 0), abs=1e-3
            )


def test_actions_keep_to_their_groups(epigrid):
    jab = "{name='jab',strategy='random',groups=['old'],share=1,every=1,start=0,preventive=true}"
    stop = "{name='stop',strategy='scale',transitions='contagion',factor=0,groups=['young']}"
    epigrid(f"{RUN} --set policy=[{{name='both',action=[{jab},{stop}]}}]")
    for column in ["mean", "ode"]:
        young, adult, old = by_group(epigrid, "S", column)
        first = by_group(epigrid, "S", column, "0")
        assert (young, old) == pytest.approx((first[0], 0), abs=1e-6)
        assert 0 < adult < first[1] - 100


@pytest.mark.parametrize(
    ("key", "values", "whole"),
    [
        ("parameters.gamma.by_group.old", [0.1, 0.9], "parameters.gamma.by_group=[0.4,0.3,{}]"),
        ("parameters.gamma", [0.1, 0.9], "parameters.gamma={}"),
        ("parameters.season", [0.5, 2], "parameters.season={}"),
        ("policy.old.jab.groups", ["young", "adult"], "policy.old.jab.groups=['{}']"),
        ("policy.old.jab.doses.table", ["a.csv", "b.csv"], "policy.old.jab.doses={{table='{}'}}"),
    ],
)
def test_a_sweep_is_its_runs(epigrid, key, values, whole):
    Path("a.csv").write_text("1,50\n8,20\n")
    Path("b.csv").write_text("3,70\n")
    flags = "peopled.toml --set run.maps=false --no-report --force"
    said = epigrid(f"sweep {flags} --out sweep --vary {key}={values[0]},{values[1]}")
    assert "with 10 % long-distance dispersal" in " ".join(said.split())
    for value, row in zip(values, epigrid.rows("sweep/sweep.csv")[1::2], strict=True):
        epigrid(f"run {flags} --out out --set", whole.format(value))
        mean = epigrid.summary("out")["policies"][1]["infections"]["mean"]
        assert float(row["infections_mean"]) == pytest.approx(mean)
    for name in ["a.csv", "b.csv"]:
        Path(name).unlink()
    epigrid("report sweep")


def test_sixteen_groups_and_sixteen_compartments_go_together(epigrid):
    names = json.dumps([f"g{i}" for i in range(16)])
    groups = f"groups={{names={names},shares={[1 / 16] * 16},contacts={[[0.5] * 16] * 16}}}"
    flags = "--set parameters.gamma=0.2 --set model.stages.I=14 --set run.duration=20"
    epigrid(f"{RUN} {flags} --set", groups)
    assert sum(by_group(epigrid, name, time="20") for name in "SIR") == pytest.approx([500] * 16)


@pytest.mark.parametrize(
    "text",
    [
        "8,3,1\n1.5,5,1\n1,2,3\n",
        "Contacts a day\n\n;Old;Young;Adult\nAdult;1;1,5;5\nOld;3;1;2\nYoung;1;8;3\n",
        "old,adult,young,group\n1,3,8,young\n1,5,1.5,adult\n3,2,1,old\n",
        "young\tadult\told\n8\t3\t1\n1.5\t5\t1\n1\t2\t3\n",
        ",0-19,20-64,65+\n0-19,8,3,1\n20-64,1.5,5,1\n65+,1,2,3\n",
        "from,to,contacts\n"
        + "".join(f"{NAMES[a]},{NAMES[b]},{MATRIX[a, b]}\n" for b in (2, 0, 1) for a in range(3)),
    ],
)
def test_a_matrix_is_read_from_a_file(epigrid, text):
    Path("m.csv").write_text(text)
    from_file = epigrid("analyze g.toml --json --set groups.contacts=m.csv")
    assert json.loads(from_file) == json.loads(epigrid("analyze g.toml --json"))


def test_a_matrix_that_looks_transposed_gets_a_warning(epigrid):
    skewed = "--set groups.shares=[0.1,0.8,0.1] --set"
    assert "transpose" not in epigrid(
        f"check g.toml {skewed}", "groups.contacts=[[4,8,1],[1,9,1],[1,8,2]]"
    )
    wrong = "groups.contacts=[[4,1,1],[8,9,8],[1,1,2]]"
    assert "transpose" in epigrid(f"check g.toml {skewed}", wrong)


def test_a_map_of_names_leaves_the_rest_empty(epigrid):
    Path("m.csv").write_text("old,old,NA\nyoung,adult,old\n")
    groups = "groups={names=['young','adult','old'],map='m.csv'}"
    epigrid(f"{RUN} --set lattice={{}} --set initial={{}} --set {groups}")
    assert list(by_group(epigrid, "S")) == [1, 1, 3]


def test_the_report_shows_groups_side_by_side_and_can_be_made_again(epigrid):
    epigrid("run peopled.toml --out out")
    report = Path("out/report.html").read_text()
    assert all(f">{name}<" in report for name in NAMES)
    epigrid("run peopled.toml --out later --no-report")
    epigrid("report later")
    assert Path("later/report.html").read_text() == report
    means = [float(row["old_and_well"]) for row in epigrid.rows("out/replicates.csv")]
    assert by_group(epigrid, "S", time="30")[[2, 5]] == pytest.approx(
        [np.mean(means[:6]), np.mean(means[6:])]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("groups.shares=[0.5,0.5]", "each of the 3 groups"),
        ("groups.shares=[0.5,0.5,0.5]", "add up to 1.5"),
        ("groups.names=['a','a','b']", "twice"),
        (f"groups.names={[str(i) for i in range(33)]}", "1 to 32"),
        ("groups.contacts=[[1,2,3],[1,2],[1,2,3]]", "each of the 3 groups"),
        ("groups.contacts=[[1,2,3],[1,2,-1],[1,2,3]]", "-1"),
        ("groups={names=['a','b','c'],shares=[1,0,0],map='m.csv'}", "not both"),
        ("parameters.gamma={by_group={young=1,adult=1,odl=1}}", '"old"'),
        ("parameters.gamma.by_group.odl=1", '"old"'),
        ("parameters.gamna.by_group.old=1", "not a parameter"),
        ("parameters.gamma={by_group=[1,-1,1]}", "negative"),
        ("lattice.transmission='mean-matched'", '"local"'),
        ("policy=[{strategy='random',doses=1,every=1,groups=['odl']}]", '"old"'),
        ("outcomes.x='gamma * doses'", "gamma"),
    ],
)
def test_bad_groups_are_refused(epigrid, change, message):
    Path("m.csv").write_text(("0," * 99 + "1\n") * 80)
    epigrid.refuses(f"{RUN} --set", change, saying=message)
