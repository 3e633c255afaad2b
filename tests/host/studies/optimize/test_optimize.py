"""`epigrid optimize`, against full sweeps and against optima that are known."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from search_problems import PROBLEMS, compare_with_sweep, max_share

pytestmark = pytest.mark.long

# Nothing spreads, so a dose of vaccine always finds someone, and the cost is a known function.
BOWL = """
[model]
compartments = ["S", "I", "R"]
infected = ["I"]
[parameters]
aim = 310
[[transition]]
from = "I"
to = "R"
rate = 0.1
[lattice]
width = 50
height = 20
[initial]
I = 0.1
[outcomes]
cost = "(final_R + final_I - 100 - aim)^2 / 100 + final_I + doses / 10"
[run]
dt = 1
duration = 5
replicates = 100
objective = "cost"
[[policy]]
strategy = "none"
[[policy]]
name = "shots"
strategy = "random"
doses = 10
start = 0
"""


@pytest.fixture
def bowl(epigrid):
    Path("bowl.toml").write_text(BOWL)
    return epigrid


@pytest.mark.statistics
@pytest.mark.parametrize("problem", PROBLEMS)
def test_it_finds_what_a_sweep_finds_for_less_work(epigrid, problem):
    share, found, best, objective = compare_with_sweep(epigrid, problem)
    assert share <= max_share(problem)
    # It is the sweep's best, or one that the sweep cannot tell from that.
    assert found[f"{objective}_mean"] <= best[f"{objective}_ci_high"]
    assert pd.read_csv("out/candidates.csv")[f"{objective}_mean"][0] == found[f"{objective}_mean"]


def test_whole_numbers_are_searched_to_the_optimum(bowl):
    bowl("optimize bowl.toml --vary doses=0:900 --out out")
    summary = bowl.summary("out")
    assert summary["best"] == {"policy.shots.doses": 305}  # Where 2 (doses - aim) / 100 = -1 / 10.
    assert summary["candidates"] < 200 and summary["warnings"] == []
    assert {path.stem for path in Path("out/figures").iterdir()} == {
        "against-doses",
        "by-policy-shots-doses",
    }


def test_ranges_and_lists_mix_under_a_limit(bowl):
    vary = "--vary share=0:0.9 --vary efficacy=0.2:1 --vary strategy=none,random"
    said = bowl(f"optimize bowl.toml --policy shots {vary} --limit doses<=200 --out out")
    best = bowl.summary("out")["best"]
    assert best["policy.shots.strategy"] == "random"
    assert 0.195 <= best["policy.shots.share"] < 0.2005
    assert bowl.summary("out")["on_edge"] == {"policy.shots.efficacy": "upper"}
    assert "upper edge" in said


def test_the_gain_is_measured_on_fresh_replicates(epigrid):
    search = "--policy ring --vary radius=1,2,3 --replicates 40"
    epigrid(f"optimize {epigrid.root}/examples/town.toml {search} --out out")
    shutil.move("out", "moved")
    epigrid("run moved/best.toml --replicates 80 --out ran --no-report")
    infections = pd.read_csv("ran/replicates.csv").pivot(index="replicate", columns="policy")[
        "infections"
    ]
    best, none, _ = epigrid.summary("moved")["confirmation"]
    assert pd.read_csv("moved/candidates.csv")["infections_mean"][0] == pytest.approx(
        infections["ring"][:40].mean()
    )
    assert best["means"]["infections"]["mean"] == pytest.approx(infections["ring"][40:].mean())
    assert none["gain"]["mean"] == pytest.approx(
        (infections["none"] - infections["ring"])[40:].mean()
    )


def test_candidates_that_do_the_same_are_tied(bowl):
    said = bowl(
        "optimize bowl.toml --vary doses=200,305,400 --vary stockpile=500,600,700 --out out"
    )
    rows = pd.read_csv("out/candidates.csv")
    assert list(rows["status"]) == ["best", "tied", "tied", *["worse"] * 6]
    assert "2 other candidates cannot be distinguished from the best" in " ".join(said.split())
    assert bowl.summary("out")["on_edge"] == {}
    assert rows["replicates"].iloc[-1] < 10


def test_it_says_when_nothing_meets_the_limits(bowl):
    bowl("optimize bowl.toml --vary doses=100:400 --out out")
    said = bowl("optimize bowl.toml --vary doses=100:400 --limit doses<=50 --out out --force")
    assert "No candidate meets the limits" in said and "doses = 100" in said
    assert bowl.summary("out")["best"] is None
    assert not Path("out/best.toml").exists()
    bowl("optimize bowl.toml --vary doses=100:700 --limit doses>=500 --limit final_S>=1 --out low")
    assert bowl.summary("low")["best"] == {"policy.shots.doses": 500}


def test_draws_move_the_optimum_to_their_mean(bowl):
    Path("draws.csv").write_text("aim\n100\n100\n100\n500\n")
    bowl("optimize bowl.toml --vary doses=95:395:7 --draws draws.csv --out out")
    assert bowl.summary("out")["best"] == {"policy.shots.doses": 195}
    assert "aim = 310" in Path("out/best.toml").read_text()


def test_a_key_may_be_left_to_the_search_or_name_files(bowl):
    Path("bowl.toml").write_text(BOWL.replace("doses = 10\n", ""))
    for doses in [100, 300]:
        Path(f"{doses}.csv").write_text(f"day,doses\n1,{doses}\n")
    bowl('optimize bowl.toml --vary doses={table="300.csv"},{table="100.csv"} --out out')
    Path("300.csv").unlink()
    bowl("run out/best.toml --out ran --no-report")
    assert pd.read_csv("ran/replicates.csv")["doses"].max() == 300


def test_candidates_that_the_scenario_refuses_are_passed_over(bowl):
    said = bowl(
        "optimize bowl.toml --set policy.shots.doses=305 --vary efficacy=0.5,1,1.5 --out out"
    )
    assert "1 of 3 candidates could not be judged" in said
    assert list(pd.read_csv("out/candidates.csv")["status"]) == ["best", "worse", "refused"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--policy shot --vary doses=1,2", 'did you mean "shots"'),
        ("--vary dosse=1,2", 'did you mean "doses"'),
        ("--policy shots --vary policy.none.doses=1,2", 'the search is for "shots"'),
        ("--vary run.dt=1,0.5", "use `sweep`"),
        ("--vary doses=5:1", "lower number first"),
        ("--vary doses=1.2:1.8", "has none"),
        ("--vary doses=1:200:200 --vary stockpile=1:200:200", "the limit is 10000"),
        ("--vary doses=1,2 --limit doses<2", "NAME<=NUMBER"),
        ("--vary doses=1,2 --limit dose<=2", 'did you mean "doses"'),
        ("--vary doses=1,2 --replicates 2000000", "limit for a search"),
    ],
)
def test_bad_input_is_refused_at_once(bowl, flags, words):
    bowl.refuses(f"optimize bowl.toml {flags} --out out", saying=words)
    assert not Path("out").exists()


def test_the_same_bytes_however_it_is_run(epigrid, ranks):
    search = (
        f"optimize {epigrid.root}/examples/town.toml --vary radius=1:6 --vary doses=10:200 "
        "--limit doses<=300 --replicates 64 --out"
    )
    epigrid(f"{search} plain --threads 1")
    epigrid(f"{search} ranks", launcher=ranks(2))
    assert "--resume" in epigrid(f"{search} stopped --threads 1 --max-time 0.2", status=1)
    epigrid(f"{search} stopped --resume")
    assert epigrid.summary("stopped")["cell_updates"] < epigrid.summary("plain")["cell_updates"]
    epigrid("report stopped")
    assert epigrid.results("plain") == epigrid.results("ranks") == epigrid.results("stopped")


@pytest.mark.statistics
def test_the_manual_gets_from_case_counts_to_the_best_policy(epigrid):
    epigrid.follow("decide.md")
    tied = pd.read_csv("searched/candidates.csv").query("status == 'tied'")[:9]
    assert set(tied["policy.ring.radius"]) == {2} and tied["policy.ring.doses"].min() == 220
