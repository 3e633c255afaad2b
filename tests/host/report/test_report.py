"""The report and its figures, and the numbers that compare policies."""

import io
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from browsing import visit
from PIL import Image
from playwright.sync_api import expect

pytestmark = pytest.mark.long

NASTY = "=1+1,\"</script><img src=x onerror='window.hurt=1'>&amp; ../../up"


def svg_text(path):
    return " ".join(ElementTree.parse(path).getroot().itertext())


def test_the_player_shows_each_policy_at_the_time_it_says(epigrid, page):
    epigrid("run small.toml --out out")
    visit(page, "out")
    player = page.locator(".player")
    slider, button, clock = (player.locator(part) for part in ["input", "button", "output"])
    slider.fill(str(player.get_attribute("data-times").split().index("10")))
    expect(clock).to_have_text("10 weeks")
    for panel, policy in enumerate(["none", "ring", "proportional"]):
        shot = Image.open(io.BytesIO(player.locator(".film").nth(panel).screenshot()))
        shown = np.asarray(shot.convert("RGB").resize((45, 30), Image.Resampling.NEAREST))
        stored = np.asarray(Image.open(f"out/snapshots/{policy}_t10.png").convert("RGB"))
        assert np.array_equal(shown, stored)

    button.click()
    expect(clock).not_to_have_text("10 weeks")
    expect(button).to_have_text("Pause")
    button.click()
    paused_at = slider.input_value()
    page.wait_for_timeout(400)
    assert slider.input_value() == paused_at
    slider.press("End")
    slider.press("ArrowLeft")
    button.click()
    expect(clock).to_have_text("30 weeks")
    expect(button).to_have_text("Play")


def test_names_stay_text_everywhere(epigrid, page):
    Path("deep").mkdir()
    keys = ["title", "time_unit", "policy.ring.name"]
    names = [word for key in keys for word in ["--set", f"{key}={NASTY}"]]
    epigrid("run small.toml --out deep/run", *names)
    epigrid("sweep small.toml --out deep/sweep --vary lattice.radius=1,2", *names)
    assert sorted(map(str, Path().glob("*"))) == [
        "counted.toml",
        "deep",
        "measured.toml",
        "peopled.toml",
        "placed.toml",
        "planned.toml",
        "small.toml",
    ]
    assert sorted(path.name for path in Path("deep").iterdir()) == ["run", "sweep"]
    assert "'" + NASTY in {row["policy"] for row in epigrid.rows("deep/run/replicates.csv")}
    assert "</script>" in svg_text("deep/run/figures/survival.svg")
    for folder in ["deep/run", "deep/sweep"]:
        for figure in Path(folder).glob("figures/*.svg"):
            assert not [e for e in ElementTree.parse(figure).iter() if e.tag.endswith("img")]
        for width in [1200, 360]:
            page.set_viewport_size({"width": width, "height": 800})
            visit(page, folder)
            expect(page.locator("h1")).to_have_text(NASTY)
            assert page.evaluate("window.hurt") is None
            assert page.locator("img").count() == 0
            assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_report_is_made_again_from_the_folder(epigrid):
    epigrid("run small.toml --out with")
    epigrid("run small.toml --out without --no-report")
    assert not Path("without/figures").exists()
    epigrid("report without")
    assert epigrid.results("without") == epigrid.results("with")
    assert Image.open("without/figures/animation.gif").n_frames > 20
    assert "Time (weeks)" in svg_text("without/figures/curves-ring.svg")
    for name in ["doses-against-time", "phase-portrait", "dulac-sign"]:
        assert Path(f"without/figures/{name}.svg").exists()

    scenario = Path("without/scenario.toml")
    scenario.write_text(scenario.read_text().replace("beta = 1.5", "beta = 2"))
    epigrid.refuses("report without", saying="parameters.beta was 1.5, and is now 2")
    epigrid.refuses("report .", saying="there are no results here")


@pytest.mark.parametrize(
    "flags",
    [
        "--set run.duration=0",
        "--set initial.I=0 --replicates 1",
        "--set lattice.width=1 --set lattice.height=1 --set lattice.density=1",
        "--set lattice.width=3000 --set lattice.height=2",
        "--set transition.2.rate=0",
    ],
)
@pytest.mark.parametrize(
    "scenario", ["small.toml", "measured.toml", "peopled.toml", "counted.toml"]
)
def test_odd_runs_still_get_a_sound_report(epigrid, scenario, flags):
    if scenario == "counted.toml":
        flags = flags.replace("density=1", "population=1") + " --set patch=[]"
    epigrid(f"run {scenario} --out out {flags}")
    for figure in Path("out/figures").glob("*.svg"):
        paths = [element.get("d", "") for element in ElementTree.parse(figure).iter()]
        assert not any(word in "".join(paths) for word in ["nan", "inf"]), figure
        assert " nan" not in svg_text(figure)


def test_the_analyses_save_their_figures(epigrid):
    epigrid(f"analyze {epigrid.root}/examples/cycle.toml --figures figures")
    assert "cycle" in svg_text("figures/phase-portrait.svg")
    epigrid(f"age {epigrid.root}/examples/age.toml --figures figures")
    assert "Force of infection (1/years)" in svg_text("figures/force-of-infection.svg")
    epigrid.refuses(f"age {epigrid.root}/examples/age.toml --figures figures", saying="--force")


def test_policy_measures_follow_from_the_replicates(epigrid):
    epigrid("run small.toml --out out --no-report --replicates 60")
    runs = pd.read_csv("out/replicates.csv").set_index(["policy", "replicate"])
    ring = epigrid.summary("out")["policies"][1]
    averted = runs.infections["none"].mean() - runs.infections["ring"].mean()
    assert ring["averted_per_dose"]["mean"] == pytest.approx(averted / runs.doses["ring"].mean())
    ends = runs.extinction_time["ring"]
    assert 0 < ends.notna().mean() < 1
    assert ring["extinct_share"]["mean"] == pytest.approx(ends.notna().mean())
    curve = pd.read_csv("out/survival.csv").query("policy == 'ring'")
    assert curve.remaining.tolist() == pytest.approx([1 - (ends <= t).mean() for t in curve.time])
    assert runs.doses["proportional"].max() == 500


def test_any_two_outcomes_can_be_set_against_each_other(epigrid, page):
    epigrid("run measured.toml --out out --replicates 20")
    figures = {path.stem for path in Path("out/figures").iterdir()}
    assert figures >= {
        "incidence-infections",
        "incidence-reports",
        "action-cull",
        "action-lockdown",
    }
    assert figures >= {"objective", "chance-best", "map-risk-none", "map-averted-teams"}
    for chance in epigrid.summary("out")["verdict"]["chance_best"].values():
        assert f"{100 * chance['mean']:.1f} %" in svg_text("out/figures/chance-best.svg")

    page.set_viewport_size({"width": 360, "height": 800})
    visit(page, "out")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    chooser = page.locator(".trade-off")
    chooser.get_by_label("Across").select_option("total_cull")
    chooser.get_by_label("Up").select_option("sick_weeks")
    runs = pd.read_csv("out/replicates.csv")
    for column, attribute, sign in [("total_cull", "cx", 1), ("sick_weeks", "cy", -1)]:
        drawn = [float(dot.get_attribute(attribute)) for dot in chooser.locator("circle").all()]
        values = [*runs[column], *runs.groupby("policy", sort=False)[column].mean()]
        assert np.corrcoef(drawn, values)[0, 1] == pytest.approx(sign)
    chooser.get_by_label("none", exact=True).uncheck()
    expect(chooser.locator("circle")).to_have_count(2 * 21)


def test_a_report_with_outcomes_and_maps_is_made_again(epigrid):
    epigrid("run measured.toml --out with")
    epigrid("run measured.toml --out without --no-report")
    epigrid("report without")
    assert epigrid.results("without") == epigrid.results("with")
