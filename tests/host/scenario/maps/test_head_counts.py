"""Densities that hold counts, and what is said about how a grid was understood."""

import re
from pathlib import Path

import numpy as np
import pytest
from grids import NOBODY, SCENARIO, as_text, checked, refuses, start_from, write

HEADS = np.random.default_rng(2).choice([0, 250, 500, 1250, 2000], size=(9, 12))


@pytest.fixture
def clean(epigrid):
    """The lattice of those chances."""

    def clean(chances):
        np.save("clean.npy", chances)
        return start_from(epigrid, 'density = "clean.npy"')

    return clean


@pytest.mark.parametrize(("full_at", "count"), [("1000", 1000), ('"max"', 2000), ('"8e3/2"', 4000)])
def test_a_chance_is_the_count_over_full_at(epigrid, clean, full_at, count):
    write(as_text(HEADS))("grid")
    chances = np.minimum(HEADS / count, 1)
    keys = f'density = "grid"\nfull_at = {full_at}'
    assert np.array_equal(start_from(epigrid, keys), clean(chances))
    zoomed = chances.repeat(5, axis=0).repeat(5, axis=1)
    assert np.array_equal(start_from(epigrid, f"{keys}\nzoom = 5\nwidth = 60"), clean(zoomed))


def test_what_the_error_suggests_works(epigrid):
    np.save("grid.npy", HEADS / 50)
    said = refuses(epigrid, 'density = "grid.npy"', 'lattice.full_at = "max", which is 40')
    assert f"{HEADS.sum() / 50:,.0f} in all" in said
    assert "zoom = 7 and full_at = 49" in said
    cells = start_from(epigrid, 'density = "grid.npy"\nzoom = 7\nfull_at = 49')
    assert (cells != NOBODY).sum() == pytest.approx(HEADS.sum() / 50, abs=4 * 3.5 * HEADS.size**0.5)


def grouped(separator, group, ending=""):
    return as_text(
        [[f"{n:,}".replace(",", group) + ending for n in row] for row in HEADS], separator
    )


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (re.sub(r"(\d+_\d+)", r'"\1"', grouped(",", "_")).replace("_", ","), ""),
        (grouped(";", ".", ",0"), ""),
        (grouped("\t", ",", ".0"), ""),
        (grouped(";", "\u00a0"), ""),
        (grouped(",", " "), ""),
        (grouped(";", "."), 'decimal = ","'),
        (grouped("\t", ","), 'decimal = "."'),
    ],
)
def test_thousands_are_not_taken_for_decimals(epigrid, clean, text, keys):
    write(text)("grid")
    if keys:
        refuses(epigrid, 'density = "grid"\nfull_at = 2000', "name the decimal mark")
    found = start_from(epigrid, f'density = "grid"\nfull_at = 2000\n{keys}')
    assert np.array_equal(found, clean(HEADS / 2000))


@pytest.mark.parametrize("mark", [-1, -99, -9999, -32768, -3.4e38, 65535, 1e20, "NA", ""])
def test_the_usual_marks_are_nobody(epigrid, clean, mark):
    for values, keys in [(HEADS / 2000, ""), (HEADS, 'full_at = "max"')]:
        write(as_text(np.where(HEADS == 0, str(mark), values.astype(str))))("grid")
        assert np.array_equal(start_from(epigrid, f'density = "grid"\n{keys}'), clean(HEADS / 2000))


def test_a_mark_that_could_be_a_count_is_asked_about(epigrid, clean):
    np.save("grid.npy", np.where(HEADS == 0, 255, HEADS // 10))
    keys = 'density = "grid.npy"\nfull_at = 200'
    as_count = start_from(epigrid, keys, "add lattice.no_data = 255")
    assert np.array_equal(start_from(epigrid, f"{keys}\nno_data = []"), as_count)
    assert np.array_equal(start_from(epigrid, f"{keys}\nno_data = 255"), clean(HEADS / 2000))
    np.save("grid.npy", np.where(HEADS == 0, 0, 255))
    refuses(epigrid, 'density = "grid.npy"', "If 255 means no data")


def test_truth_values_and_percentages(epigrid, clean):
    write(as_text(HEADS > 0).upper())("grid")
    assert np.array_equal(start_from(epigrid, 'density = "grid"'), clean(HEADS > 0))
    write(as_text([[f"{n / 20:g}%" for n in row] for row in HEADS]))("grid")
    assert np.array_equal(start_from(epigrid, 'density = "grid"'), clean(HEADS / 2000))


def test_check_says_how_a_grid_was_understood(epigrid):
    write("Hosts in 2020\n4,0,NA\n-9999,8,1\n")("grid")
    said = checked(epigrid, 'density = "grid"\nfull_at = 1\nzoom = 2')
    for fact in [
        "lattice.density, from grid",
        "2 rows of 3 pixels, each of 2 x 2 cells",
        "1 line of title skipped",
        '"NA" (1 pixel), the value -9999 (1 pixel) and the value 0 (1 pixel)',
        "13 in all, and at most 8 in a pixel, which is full at 1; 76.9 % of them are beyond",
        "inhabitants 12 in 24 cells, of 12 expected",
    ]:
        assert fact in said
    assert "  +---+\n  |#  |\n  | ##|\n  +---+\n" in epigrid("check s.toml")
    assert "|SI| | R|" in checked(epigrid, 'map = """\nS I\n. R\n"""')


def largest_cluster(inhabited, offsets):
    left = set(zip(*np.nonzero(inhabited), strict=True))
    largest = 0
    while left:
        cluster = [left.pop()]
        for y, x in cluster:
            near = {(y + dy, x + dx) for dy, dx in offsets} & left
            left -= near
            cluster += near
        largest = max(largest, len(cluster))
    return largest


@pytest.mark.parametrize(
    ("shape", "radius", "sparse", "dense"),
    [("moore", 1, 0.3, 0.5), ("von-neumann", 1, 0.5, 0.68), ("moore", 3, 0.05, 0.16)],
)
def test_too_sparse_to_cross_is_warned_of(epigrid, shape, radius, sparse, dense):
    """The thresholds of percolation are 0.407, 0.593 and 0.088."""
    keys = f'width = 150\nheight = 120\nneighbourhood = "{shape}"\nradius = {radius}\ndensity = '
    inhabited = start_from(epigrid, f"{keys}{sparse}") != NOBODY
    steps = range(-radius, radius + 1)
    near = [(a, b) for a in steps for b in steps if shape == "moore" or abs(a) + abs(b) <= radius]
    reach = f"at most {largest_cluster(inhabited, near):,} of the {inhabited.sum():,}"
    assert reach in checked(epigrid, f"{keys}{sparse}")
    assert "sparse" not in checked(epigrid, f"{keys}{dense}")
    assert "sparse" not in checked(epigrid, f"{keys}{sparse}\nlong_range = 0.1")


def test_islands_that_are_well_peopled_are_not_sparse(epigrid):
    np.save("grid.npy", np.kron(np.indices((9, 9)).prod(axis=0) % 2, np.full((12, 12), 0.9)))
    assert "sparse" not in checked(epigrid, 'density = "grid.npy"')


def test_a_sweep_reaches_the_new_keys(epigrid):
    np.save("grid.npy", HEADS)
    Path("s.toml").write_text(SCENARIO + 'density = "grid.npy"\nzoom = 9\n[initial]\nI = 0.1')
    said = epigrid("sweep s.toml --out out --vary lattice.full_at=100,20000")
    assert "at 1 of 2 points, first at lattice.full_at = 20000: the inhabitants are too" in said
    assert "How the files were read" in Path("out/report.html").read_text()
