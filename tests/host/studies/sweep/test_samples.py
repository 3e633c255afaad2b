"""`sweep --sample`, `sweep --points` and `--draws`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

RANGES = (
    "--vary parameters.beta=0.5:2.5 --vary policy.ring.doses=1:16 --vary lattice.long_range=0:0.5"
)
KEYS = ["parameters.beta", "policy.ring.doses", "lattice.long_range"]


def prcc(inputs, output, key):
    others = np.column_stack(
        [np.ones(len(output)), *(stats.rankdata(inputs[k]) for k in inputs if k != key)]
    )

    def left(values):
        ranks = stats.rankdata(values)
        return ranks - others @ np.linalg.lstsq(others, ranks, rcond=None)[0]

    return stats.pearsonr(left(inputs[key]), left(output)).statistic


def test_a_sample_is_even_and_its_coefficients_are_scipys(epigrid):
    said = epigrid(f"sweep small.toml --sample 64 {RANGES} --replicates 3 --out out")
    rows = pd.read_csv("out/sweep.csv")
    points = rows[rows["policy"] == "none"][KEYS]
    assert sorted(((points["parameters.beta"] - 0.5) * 32).astype(int)) == list(range(64))
    assert points["policy.ring.doses"].value_counts().to_dict() == dict.fromkeys(range(1, 17), 4)
    cube = (points - [0.5, 0.5, 0]) / [2, 16, 0.5]
    assert stats.qmc.discrepancy(cube) < 2 * stats.qmc.discrepancy(
        stats.qmc.Sobol(3, seed=1).random(64)
    )

    found = pd.read_csv("out/sensitivity.csv")
    assert list(found.columns) == [
        "policy",
        "metric",
        "key",
        "prcc",
        "ci_low",
        "ci_high",
        "variance_share",
    ]
    assert found[(found["policy"] == "none") & (found["metric"] == "doses")]["prcc"].isna().all()
    checked = found.dropna()
    assert len(checked) > 30
    for row in checked.itertuples():
        own = rows[rows["policy"] == row.policy].dropna(subset=f"{row.metric}_mean")
        expected = prcc(own[KEYS], own[f"{row.metric}_mean"], row.key)
        margin = stats.norm.ppf(0.975) / np.sqrt(len(own) - 3 - 2)
        ends = np.tanh(np.arctanh(expected) + np.array([-margin, margin]))
        assert [row.prcc, row.ci_low, row.ci_high] == pytest.approx([expected, *ends], abs=1e-7)
    assert "What matters most is parameters.beta" in " ".join(said.split())
    assert Path("out/figures/sensitivity-infections.svg").exists()


def test_a_key_whose_effect_rises_and_falls_can_matter_most(epigrid):
    text = (epigrid.root / "tests/support/scenarios/sir.toml").read_text()
    Path("m.toml").write_text(
        text.replace("imported = 0", "imported = 0, x = 0, y = 0, z = 0")
        + 'outcomes = { response = "6 * x^2 + y" }'
    )
    vary = " ".join(f"--vary parameters.{key}=-1:1" for key in "zyx")
    short = "--set run.duration=1 --set run.objective=response --replicates 2"
    said = epigrid(f"sweep m.toml --sample 256 {vary} {short} --out out")
    found = pd.read_csv("out/sensitivity.csv").set_index(["metric", "key"]).loc["response"]
    variances = np.array([0, 1 / 3, 36 * (1 / 5 - 1 / 9)])
    assert list(found.variance_share) == pytest.approx(variances / variances.sum(), abs=0.02)
    assert abs(found.prcc["parameters.x"]) < found.prcc["parameters.y"]
    for text in [" ".join(said.split()), Path("out/report.html").read_text()]:
        assert "What matters most is parameters.x." in text


def test_listed_points_shard_and_resume_as_a_grid_does(epigrid, ranks):
    sweep = f"sweep small.toml --sample 12 {RANGES} --replicates 2"
    epigrid(f"{sweep} --out plain")
    for shard in range(2):
        epigrid(f"{sweep} --shard {shard}/2 --out part{shard}")
    epigrid("merge part0 part1 --out merged")
    epigrid(f"{sweep} --out ranks", launcher=ranks(2))
    epigrid(f"{sweep} --out ranks --resume")
    epigrid("report ranks")
    pd.read_csv("plain/sweep.csv", dtype=str)[KEYS][::3].to_csv("points.csv")
    epigrid("sweep small.toml --points points.csv --replicates 2 --out listed")
    for folder in ["merged", "ranks", "listed"]:
        assert epigrid.results(folder) == epigrid.results("plain")


SAVED = [
    "beta,policy.ring.strategy\n1.25,ring\n2,none\n",
    "Points to try, from the protocol\n\n"
    "parameters.beta;policy.ring.strategy\r\n1,25;ring\r\n2;none\r\n",
    '"beta" "policy.ring.strategy"\n"1" 1.25 "ring"\n"2" 2 "none"\n',
    "\ufeffbeta\tpolicy.ring.strategy\t\n1.25\tring\t\n\t\t\n2\tnone\t\n",
]


@pytest.mark.parametrize("text", SAVED)
def test_a_point_is_a_run_with_its_row(epigrid, text):
    Path("points.csv").write_text(text)
    epigrid(
        "sweep small.toml --set policy.ring.name=ring --points points.csv "
        "--replicates 3 --out out --no-report"
    )
    epigrid("run small.toml --set parameters.beta=1.25 --replicates 3 --out ran --no-report")
    rows = pd.read_csv("out/sweep.csv")
    assert list(rows["parameters.beta"]) == [1.25] * 3 + [2] * 3
    means = pd.read_csv("ran/replicates.csv").groupby("policy", sort=False)["infections"].mean()
    assert list(rows["infections_mean"][:3]) == pytest.approx(list(means))
    assert rows["doses_mean"][1] > 0 and rows["doses_mean"][4] == 0


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#NAME?", "#NV", "#WERT!", "####"])
@pytest.mark.parametrize("row", [0, 1, 2])
def test_a_spreadsheets_error_is_no_comment(epigrid, error, row):
    rows = ["1,0.5", "2,0.5", "3,0.5"]
    rows[row] = f"{error},0.5"
    Path("points.csv").write_text("#a comment\n####\nbeta,gamma\n" + "\n".join(rows))
    said = epigrid("sweep small.toml --points points.csv --replicates 2 --out out", status=2)
    assert (
        f"--points parameters.beta={error}" in said
        or f"points.csv:{row + 4}: there is no value for beta" in said
    )


DRAWS = pd.DataFrame({"beta": [0.6, 2.5, 1.1], "lattice.long_range": [0.1, 0.1, 0.4]})


@pytest.mark.parametrize(
    "scenario", ["small.toml", "measured.toml", "peopled.toml", "counted.toml", "placed.toml"]
)
def test_a_replicate_is_that_of_a_run_with_its_draw(epigrid, scenario):
    DRAWS.to_csv("draws.csv", index=False)
    said = epigrid(f"run {scenario} --draws draws.csv --replicates 7 --out out")
    assert "under 3 draws" in said
    rows = pd.read_csv("out/replicates.csv")
    for number, (beta, long_range) in DRAWS.iterrows():
        flags = f"--set parameters.beta={beta} --set lattice.long_range={long_range}"
        epigrid(f"run {scenario} {flags} --replicates 7 --out alone --force --no-report")
        own = rows["replicate"] % 3 == number
        alone = pd.read_csv("alone/replicates.csv")
        pd.testing.assert_frame_equal(rows[own], alone[own], check_dtype=False, check_exact=True)
    assert "beta = 1.1" in Path("out/scenario.toml").read_text()


def test_an_outcome_reads_its_replicates_draw(epigrid):
    Path("draws.csv").write_text("beta\n1\n2\n")
    epigrid("run small.toml --set outcomes.b=beta --draws draws.csv --replicates 4 --out out")
    assert list(pd.read_csv("out/replicates.csv")["b"]) == [1, 2] * 6


def test_draws_resume_shard_and_sweep(epigrid):
    DRAWS.to_csv("draws.csv", index=False)
    run = "run small.toml --draws draws.csv"
    epigrid(f"{run} --replicates 8 --out plain")
    assert "only 2 of its 3 rows" in epigrid(f"{run} --replicates 2 --out grown")
    epigrid(f"{run} --replicates 8 --out grown --resume")
    for shard in range(2):
        epigrid(f"{run} --replicates 8 --shard {shard}/2 --out part{shard}")
    epigrid("merge part0 part1 --out merged")
    assert epigrid.results("plain") == epigrid.results("grown") == epigrid.results("merged")
    assert Path("merged/inputs/draws.csv").read_bytes() == Path("draws.csv").read_bytes()
    epigrid(
        "sweep small.toml --draws draws.csv --vary run.seed=99,1 --set run.seed=1 "
        "--replicates 8 --out swept"
    )
    epigrid(f"{run} --replicates 8 --seed 1 --out seed1")
    means = pd.read_csv("seed1/replicates.csv").groupby("policy", sort=False)["infections"].mean()
    assert list(pd.read_csv("swept/sweep.csv")["infections_mean"][3:]) == pytest.approx(list(means))
    DRAWS[::-1].to_csv("draws.csv", index=False)
    epigrid.refuses(f"{run} --replicates 9 --out grown --resume", saying="--draws")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("beta,height\n1,0.5\n", '"height" is not a parameter'),
        ("bta\n1\n", 'did you mean "beta"'),
        ("1,2\n3,4\n", "header"),
        ("beta\n", "header"),
        ("beta,parameters.beta\n1,2\n", "two columns"),
        ("beta,lattice.long_range\n1,0\n2,\n", "draws.csv:3: there is no value"),
        ("beta\n1\n-1\n1\n", "in draw 2 of draws.csv"),
        ("run.seed\n1\n2\n", "sweep --points"),
        ("lattice.width\n45\n50\n", "use `sweep`"),
    ],
)
def test_bad_draws_are_refused(epigrid, text, words):
    Path("draws.csv").write_text(text)
    epigrid.refuses("run small.toml --draws draws.csv --replicates 4 --out out", saying=words)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "--vary"),
        ("--sample 8", "--vary"),
        ("--sample 100001 --vary parameters.beta=1:2", "100000"),
        ("--vary parameters.beta=1:2", "is for --sample"),
        ("--points p.csv --vary parameters.beta=1,2", "leave out --vary"),
        ("--points absent.csv", "absent.csv"),
        ("--draws p.csv --vary parameters.beta=1,2", "both drawn and varied"),
    ],
)
def test_bad_flags_are_refused(epigrid, flags, words):
    Path("p.csv").write_text("beta\n1\n")
    epigrid.refuses(f"sweep small.toml {flags} --out out", saying=words)
