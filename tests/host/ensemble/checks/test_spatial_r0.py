"""`r0_spatial`, against the share of contacts that land, counted in NumPy."""

import html
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

SIR = """
model = { compartments = ["S", "I", "R"], infected = ["I"] }
parameters = { beta = 0.9 }
transition = [
  { from = "S", to = "I", rate = "beta", contact = "I" },
  { from = "I", to = "R", rate = 0.3 },
]
initial = { I = { count = 30 } }
run = { dt = 0.1, duration = 200, replicates = 10, until = "extinction" }
"""
MOORE = np.ones((3, 3)) - np.pad([[1]], 1)


def write(text):
    Path("m.toml").write_text(SIR + text)


def analyze(epigrid, flags=""):
    return json.JSONDecoder().raw_decode(epigrid(f"analyze m.toml --json {flags}"))[0]


def landing(cases, contacts):
    """The mean share of a case's neighbours that are among the contacts, on a torus."""
    return ndimage.convolve(contacts.astype(float), MOORE / 8, mode="wrap")[cases].mean()


def test_on_a_full_torus_it_is_r0(epigrid):
    write('lattice = { width = 30, height = 30, boundary = "periodic" }')
    found = analyze(epigrid)
    assert found["r0_spatial"] == found["r0"] == pytest.approx(3)
    assert "r0_spatial" not in epigrid("check m.toml")


@pytest.mark.parametrize("long_range", [0, 0.3])
def test_contacts_with_empty_cells_are_lost(epigrid, long_range):
    inhabited = np.random.default_rng(1).random((80, 80)) < np.linspace(0.05, 0.3, 80)
    np.save("people.npy", inhabited.astype(float))
    write(
        f'lattice = {{ density = "people.npy", full_at = 1, long_range = {long_range}, '
        'neighbourhood = "moore", boundary = "periodic" }'
    )
    expected = 3 * (long_range + (1 - long_range) * landing(inhabited, inhabited))
    assert analyze(epigrid)["r0_spatial"] == pytest.approx(expected)


def test_a_sparse_lattice_is_said_to_die_out(epigrid):
    write("lattice = { width = 150, height = 150, density = 0.15, long_range = 0.02 }")
    assert "dies out" in epigrid("analyze m.toml")
    said = epigrid("run m.toml --out out")
    summary, report = epigrid.summary("out"), html.unescape(Path("out/report.html").read_text())
    assert summary["r0_spatial"] == pytest.approx(3 * (0.02 + 0.98 * 0.15), rel=0.05)
    assert summary["policies"][0]["infections"]["mean"] < 60
    for text in [said, report, str(summary["warnings"]), epigrid("check m.toml")]:
        assert "land on empty cells" in " ".join(text.split())
    assert "the map and the edges" in report

    tables = epigrid.results("out")["replicates.csv"]
    assert "r0_spatial)" not in epigrid("run m.toml --set analysis.r0=spatial --out out --force")
    assert epigrid.results("out")["replicates.csv"] == tables


def test_a_map_that_keeps_groups_apart_raises_it(epigrid):
    groups = np.repeat([[0, 1, 2]], 60, axis=0).repeat(20, axis=1)
    np.save("groups.npy", groups)
    contacts = np.array([[1, 0.1, 0], [0.1, 0.8, 0.1], [0, 0.1, 0.5]])
    write(
        'lattice = { neighbourhood = "moore", boundary = "periodic" }\n'
        f'groups = {{ names = ["a", "b", "c"], map = "groups.npy", '
        f"contacts = {contacts.tolist()} }}"
    )
    landed = [[landing(groups == b, groups == a) for b in range(3)] for a in range(3)]
    per_rate = np.abs(np.linalg.eigvals(3 * contacts * landed)).max() / 0.3
    found = analyze(epigrid, "--set parameters.beta=0.25")
    assert found["r0"] < 1 < found["r0_spatial"] == pytest.approx(0.25 * per_rate)
    said = " ".join(epigrid("analyze m.toml --set parameters.beta=0.25").split())
    assert "keeps groups apart" in said and "dies out" not in said


def test_a_town_in_empty_country_is_not_said_to_die_out(epigrid):
    density = np.full((400, 400), 0.03)
    density[101:125, 203:227] = 1
    np.save("town.npy", density)
    write('lattice = { density = "town.npy" }')
    found = analyze(epigrid)
    assert found["r0_spatial"] < 0.5
    assert "dies out" not in found["summary"] and "up to about 3" in found["summary"]
    assert "most crowded places it is about 3" in epigrid("check m.toml")

    np.save("town.npy", np.full((400, 400), 0.15))
    assert "dies out" in analyze(epigrid)["summary"]


def test_a_town_under_density_dependence_is_not_said_to_die_out(epigrid):
    heads = np.full((30, 30), 60)
    heads[10:15, 10:15] = 300
    np.save("heads.npy", heads)
    write('lattice = { population = "heads.npy", mixing = "density", per = 500 }')
    found = analyze(epigrid)
    assert found["r0"] == pytest.approx(3 * (heads**2).sum() / heads.sum() / 500)
    assert found["r0"] * 0.75 < found["r0_spatial"] < found["r0"] < 1
    assert "dies out" not in found["summary"] and "up to about 1.8" in found["summary"]
    assert "most crowded places it is about 1.8" in epigrid("run m.toml --out out --no-report")
    assert epigrid.summary("out")["policies"][0]["infections"]["mean"] > 0.2 * 25 * 300

    assert "dies out" in analyze(epigrid, "--set lattice.per=1000")["summary"]
