"""What a reader sees first, and what they can do with a chart."""

import base64
import io
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from browsing import visit
from PIL import Image
from playwright.sync_api import expect

pytestmark = pytest.mark.long

STUDIES = "tests/fixtures/studies-1/scenarios"


def chart(page, name):
    return page.locator(f"figure[data-file='{name}.svg']").last


def ticks(figure, axis):
    labels = figure.locator(f".ticks-{axis} text").all_text_contents()
    return [float(label.replace(",", "")) for label in labels]


def texts_in(path):
    return [one.text for one in ElementTree.parse(path).iter() if one.tag.endswith("text")]


def picture_in(text):
    found = re.search(r"data:image/png;base64,([^\")]+)", text)
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(found[1]))).convert("RGB"))


@pytest.mark.parametrize(
    "line",
    [
        "run {root}/examples/control-zones.toml --replicates 40",
        "run {root}/examples/outbreak.toml",
        "sweep small.toml --vary parameters.beta=1:2:3",
        "sweep small.toml --vary parameters.beta=1:2 --vary parameters.gamma=0.1:0.4 --sample 32",
        f"fit {{root}}/{STUDIES}/outbreak.toml --effective-draws 100",
        f"optimize {{root}}/{STUDIES}/outbreak.toml --vary doses=5,10,20",
        f"threshold {{root}}/{STUDIES}/percolation.toml --vary parameters.p=0:1 --precision 0.02",
    ],
)
def test_the_first_screen_has_the_answer_one_table_and_one_chart(epigrid, page, line):
    epigrid(f"{line.format(root=epigrid.root)} --out out")
    page.set_viewport_size({"width": 1280, "height": 800})
    visit(page, "out", open_sections=False)
    for part in [".answer", "table", "figure > svg"]:
        expect(page.locator(f"{part}:visible")).to_have_count(1)
        expect(page.locator(f"{part}:visible")).to_be_in_viewport(ratio=0.9)
    assert page.locator(".decision .scrolls").evaluate("one => one.scrollWidth <= one.clientWidth")
    assert page.locator("nav a").all_inner_texts() == page.locator(".section h2").all_inner_texts()

    page.set_viewport_size({"width": 360, "height": 800})
    visit(page, "out")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    click_all = "all => all.forEach(one => one.dispatchEvent(new Event('click')))"
    page.locator("[aria-pressed], .key").evaluate_all(click_all)
    drawn = page.locator("figure > svg").evaluate_all("all => all.map(one => one.outerHTML)")
    assert not re.search("NaN|Infinity|undefined", re.sub('href="[^"]*"', "", "".join(drawn)))


def test_the_keyboard_opens_a_section_and_printing_opens_all(epigrid, page):
    epigrid("run small.toml --out out")
    visit(page, "out", open_sections=False)
    page.get_by_role("link", name="Incidence").press("Enter")
    expect(chart(page, "incidence-infections")).to_be_in_viewport()
    expect(page.locator(".section[open]")).to_have_count(1)
    count_open = "window.printed = document.querySelectorAll('.section[open]').length"
    page.evaluate(f"addEventListener('beforeprint', () => {{ {count_open} }})")
    page.pdf()
    assert page.evaluate("window.printed") == page.locator(".section").count()
    expect(page.locator(".section[open]")).to_have_count(1)


def test_hiding_a_policy_rescales_every_chart_to_the_others(epigrid, page):
    epigrid(f"run {epigrid.root}/examples/control-zones.toml --replicates 40 --out out")
    visit(page, "out")
    figure = chart(page, "infected-i")
    if figure.get_by_role("button", name="Log scale").get_attribute("aria-pressed") == "true":
        figure.get_by_role("button", name="Log scale").click()
    before, objective_before = ticks(figure, "y"), ticks(chart(page, "objective-by-policy"), "x")
    figure.get_by_role("checkbox", name="stamping-out").press("Space")
    assert max(ticks(chart(page, "objective-by-policy"), "x")) < max(objective_before)

    series = pd.read_csv("out/series.csv").query("compartment == 'I' and policy != 'stamping-out'")
    after = ticks(figure, "y")
    assert after[-2] < series.q975.max() <= after[-1] < before[-1]
    # The highest pixel of the curves that remain is their highest value, on the new axis.
    lines = figure.locator(".ticks-y path").evaluate_all("all => all.map(one => one.getBBox().y)")
    tops = figure.locator("svg svg > [display=inline]").evaluate_all(
        "all => all.map(one => one.getBBox().y)"
    )
    assert len(tops) == 4
    assert min(tops) == pytest.approx(np.interp(series.q975.max(), after, lines), abs=0.2)

    figure.get_by_role("checkbox", name="stamping-out").click()
    assert ticks(figure, "y") == before
    figure.get_by_role("button", name="Log scale").press("Enter")
    assert np.allclose(np.diff(np.log10(ticks(figure, "y"))), 1)
    expect(figure.locator(".label-y")).to_have_text("Individuals in I, log scale")


def test_values_are_read_and_saved_as_the_tables_have_them(epigrid, page):
    epigrid(f"run {epigrid.root}/examples/spring.toml --replicates 10 --out out")
    visit(page, "out")
    figure = chart(page, "infected-i")
    series = pd.read_csv("out/series.csv").query("compartment == 'I'").set_index(["policy", "date"])

    def assert_reads_the_table():
        date, *lines = figure.locator(".readout").inner_text().splitlines()
        values = dict(line.split(": ") for line in lines)
        row = series.loc["deliveries", date.removeprefix("Date: ")]
        numbers = re.findall(r"[\d.]+", values["deliveries"].replace(",", ""))
        assert list(map(float, numbers)) == pytest.approx(row[["mean", "q025", "q975"]], rel=1e-4)
        return date

    figure.locator("> svg").hover()
    assert "2021-05" <= assert_reads_the_table().removeprefix("Date: ") < "2021-06"
    for key in ["Home", "ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft"]:
        figure.locator("> svg").press(key)
    assert assert_reads_the_table() == "Date: 2021-03-03"

    figure.get_by_role("checkbox", name="none").click()
    with page.expect_download() as saving:
        figure.get_by_role("button", name="Save data").click()
    saved = pd.read_csv(saving.value.path()).query("element == 'line'")
    assert (saving.value.suggested_filename, set(saved.series)) == (
        "infected-i.csv",
        {"deliveries"},
    )
    assert saved["Date"].tolist() == series.loc["deliveries"].index.tolist()
    assert saved.iloc[:, 3].tolist() == pytest.approx(series["mean"]["deliveries"].tolist(), 1e-4)
    with page.expect_download() as saving:
        figure.get_by_role("button", name="Save SVG").click()
    assert "Prevalence: I" in texts_in(saving.value.path())


def test_the_ode_is_drawn_only_where_it_can_be_compared(epigrid):
    epigrid("run small.toml --out mixed --set lattice.long_range=1")
    assert "ODE" in texts_in("mixed/figures/curves-none.svg")
    assert "ODE" not in texts_in("mixed/figures/curves-ring.svg")
    epigrid(f"run {epigrid.root}/examples/front.toml --replicates 2 --out front")
    assert "ODE" not in texts_in("front/figures/infected-i.svg")
    assert "far above the lattice, and is not drawn" in Path("front/report.html").read_text()


def test_the_headline_names_a_winner_once(epigrid):
    epigrid(f"run {epigrid.root}/examples/control-zones.toml --out out --no-report")
    headline = epigrid.summary("out")["verdict"]["summary"]
    assert headline.count("ring-cull") == 1
    assert (
        "has the lowest cost and the fewest infections, and ends the epidemic soonest" in headline
    )


def test_a_tie_for_first_place_names_the_leaders(epigrid):
    twin = '{ name = "%s", strategy = "random", doses = 60, every = 1 }'
    policies = f'policy=[{{ strategy = "none" }}, {twin % "a"}, {twin % "b"}]'
    epigrid("run small.toml --out out --no-report --replicates 30 --set", policies)
    assert "On infections, “a” and “b” lead" in epigrid.summary("out")["verdict"]["summary"]


def test_a_large_count_has_no_needless_decimals(epigrid):
    outcome = "outcomes.farms=13597 - infections / 10000"
    said = epigrid("run small.toml --out out --no-report --set", outcome)
    assert "13,597 ± 1 " in said.replace("\n", " ")
    assert "median / 95th" in said


def test_a_map_has_its_scale_its_coordinates_and_its_zones(epigrid):
    epigrid(f"run {epigrid.root}/examples/control-zones.toml --replicates 5 --out farms")
    # The raster has 60 cells of 1 km, from (500000, 3360000).
    texts = texts_in("farms/figures/map-risk-ring-cull.svg")
    assert {"10 km", "520000", "3340000", "EPSG:32624", "0", "10", "25", "50"} <= set(texts)
    drawn = Path("farms/figures/map-risk-ring-cull.svg").read_text()
    start, end = re.search(r'd="M([\d.]+) [\d.]+v5H([\d.]+)v-5"', drawn).groups()
    width = re.search(r'<rect x="\d+" y="\d+" width="(\d+)"', drawn)[1]
    assert (float(end) - float(start)) / float(width) == pytest.approx(1 / 6, rel=0.01)
    assert (picture_in(drawn) == 255).all(axis=2).mean() < 0.1

    epigrid("run placed.toml --out zones")
    drawn = Path("zones/figures/map-risk-none.svg").read_text()
    assert "1 cell" in texts_in("zones/figures/map-risk-none.svg")
    assert 0 < np.isin(picture_in(drawn), [0x44, 0xBB]).all(axis=2).mean() < 0.02


def test_a_sparse_lattices_animation_has_the_colour_of_its_inhabitants(epigrid):
    def first_frame(density):
        size = "--set lattice.width=600 --set lattice.height=600 --set run.duration=1"
        line = f"run small.toml {size} --set run.snapshots=[] --set initial.I=0 --replicates 1"
        epigrid(f"{line} --set lattice.density={density} --out out --force")
        return picture_in(Path("out/report.html").read_text().split(".film { aspect")[1])

    full, sparse = first_frame(1), first_frame(0.05)
    assert (full == full[0, 0]).all()
    assert (np.abs(sparse.astype(int) - full[0, 0]) < 12).all(axis=2).mean() > 0.8


def test_an_interval_that_reaches_zero_leaves_a_logarithmic_axis_sound(epigrid):
    epigrid(f"run {epigrid.root}/examples/campaign.toml --replicates 2 --out out")
    assert min(policy["infections"]["ci_low"] for policy in epigrid.summary("out")["policies"]) == 0
    drawn = Path("out/figures/objective-by-policy.svg").read_text()
    assert "log scale" in drawn and not re.search(r"nan|inf\b", drawn)


def test_a_step_chart_reads_the_level_that_starts_at_a_point(epigrid, page):
    epigrid(f"run {epigrid.root}/examples/control-zones.toml --replicates 40 --out out")
    visit(page, "out")
    figure = chart(page, "objective")
    costs = pd.read_csv("out/replicates.csv").groupby("policy")["cost"]
    figure.locator("> svg").press("Home")
    for _ in range(30):
        figure.locator("> svg").press("ArrowRight")
        read = dict(
            line.split(": ") for line in figure.locator(".readout").inner_text().split("\n")
        )
        cost = float(read.pop("cost"))
        assert read
        for policy, percent in read.items():
            assert float(percent) == pytest.approx(
                100 * (costs.get_group(policy) < cost + 1e-4).mean()
            )


def test_saved_data_say_what_each_value_is(epigrid, page):
    epigrid("run small.toml --out out --replicates 20")
    visit(page, "out")

    def saved(name):
        with page.expect_download() as saving:
            chart(page, name).get_by_role("button", name="Save data").click()
        return pd.read_csv(saving.value.path())

    values = saved("objective-by-policy").query("series == 'none'").groupby("element")["infections"]
    stored = epigrid.summary("out")["policies"][0]["infections"]
    for element, keys in {
        "mean": ["mean"],
        "95 % confidence interval": ["ci_low", "ci_high"],
        "90 % of the replicates": ["q05", "q95"],
    }.items():
        assert list(values.get_group(element)) == pytest.approx([stored[key] for key in keys])
    assert set(saved("ode").series) == {"S", "I", "R"}
    assert saved("chance-best").query("element == 'bar'").iloc[:, 2].sum() == pytest.approx(100)


def test_no_text_of_a_chart_is_cut_off(epigrid, page):
    epigrid(f"run {epigrid.root}/examples/sirs.toml --replicates 4 --out out")
    visit(page, "out")
    outside = """all => all.filter(text => {
      const own = text.getBoundingClientRect();
      const frame = text.closest("figure > svg").getBoundingClientRect();
      return own.width > 0 && (own.left < frame.left - 1 || own.right > frame.right + 1);
    }).map(text => text.textContent)"""
    assert page.locator("figure > svg text").evaluate_all(outside) == []


def test_a_line_does_not_run_along_the_bottom_of_a_logarithmic_axis(epigrid, page):
    epigrid(f"run {epigrid.root}/examples/blight.toml --replicates 10 --out out")
    visit(page, "out")
    figure = chart(page, "infected-diseased")
    for _ in range(2):
        expect(figure.locator(".label-y")).to_contain_text("log scale")
        widths = figure.locator("svg svg > [fill=none]").evaluate_all(
            "all => all.map(one => one.getBBox().width)"
        )
        assert 0 < min(widths) < max(widths) / 2
        figure.get_by_role("button", name="Log scale").click(click_count=2)


def test_the_fewest_doses_are_not_claimed_over_a_policy_that_needs_none(epigrid):
    paper = Path(epigrid.root, "examples/paper.toml").read_text()
    paper = paper.replace("[[transition]]", '[[transition]]\nname = "first"', 1)
    distancing = '[[policy]]\nstrategy = "scale"\ntransitions = "first"\nfactor = 0.5\n'
    for extra, is_qualified in ("", False), (distancing, True):
        Path("s.toml").write_text(f"{paper}\n{extra}")
        epigrid("run s.toml --replicates 20 --out out --no-report --force")
        headline = epigrid.summary("out")["verdict"]["summary"]
        assert "“smart” uses the fewest doses" in headline
        assert ("doses of the policies that give any" in headline) == is_qualified


def test_the_headline_says_when_doing_nothing_leads_and_whose_counts_are_not_final(epigrid):
    epigrid(f"run {epigrid.root}/examples/lockdown.toml --out lockdown")
    assert (
        "doing nothing ends the epidemic soonest"
        in epigrid.summary("lockdown")["verdict"]["summary"]
    )
    assert Path("lockdown/figures/infected-h.svg").exists()
    epigrid(f"run {epigrid.root}/examples/paper.toml --replicates 20 --out paper --no-report")
    assert (
        "The counts under “none” are those so far" in epigrid.summary("paper")["verdict"]["summary"]
    )


def test_the_headline_gives_no_time_for_the_peak_of_a_plateau(epigrid):
    def headline(example):
        epigrid(f"run {epigrid.root}/examples/{example}.toml --out {example} --no-report")
        return epigrid.summary(example)["verdict"]["summary"]

    assert re.search(r"a peak of [\d,]+ infected, and", headline("siri"))
    assert re.search(r"a peak of [\d,]+ infected \(E \+ I\) after [\d.]+ days", headline("stages"))


def test_pairs_are_not_blamed_for_the_sea_on_a_map(epigrid):
    epigrid(f"run {epigrid.root}/examples/region.toml --replicates 5 --out out")
    text = Path("out/report.html").read_text()
    assert "There is no pair approximation" in text and "(pairs)" not in text


def test_zones_are_named_on_their_map(epigrid):
    epigrid(
        f"run {epigrid.root}/examples/rabies.toml --replicates 1 --set run.duration=8 --out out"
    )
    drawn = ElementTree.parse("out/figures/map-zones-none.svg").iter()
    across = {one.text: float(one.get("x")) for one in drawn if one.get("paint-order")}
    assert sorted(across, key=across.get) == ["west", "belt", "buffer", "east"]
