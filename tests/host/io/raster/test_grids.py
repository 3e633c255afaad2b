"""Maps and densities, written by the libraries that users write them with."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from grids import (
    COLOURS,
    MAP,
    NOBODY,
    RGB,
    RUN,
    SIGNED,
    as_text,
    asc,
    refuses,
    save_npy,
    save_png,
    start_from,
    with_palette,
    write,
)
from PIL import Image

MAP_FORMS = {
    "csv": write(as_text(SIGNED)),
    "names": write(as_text(np.array(["S", "I", "R", "NA"])[SIGNED], ", ")),
    "excel": write("\ufeffsep=;\r\n" + as_text(SIGNED * 1.0, ";", ";\r\n;;\r\n").replace(".", ",")),
    "utf-16": write(as_text(SIGNED, "\t", "\r\n\r\n"), "utf-16"),
    "savetxt": lambda name: np.savetxt(name, SIGNED, header="made by NumPy"),
    "pandas": lambda name: pd.DataFrame(SIGNED).to_csv(name),
    "asc": write(asc(np.where(SIGNED < 0, -9999, SIGNED), -9999).replace("\n", "\r\n")),
    "asc-float": write(asc(np.where(SIGNED < 0, -3.4028235e38, SIGNED), "-3.40282346639e+38")),
    "npy": save_npy(MAP),
    "npy-fortran": save_npy(np.asfortranarray(SIGNED.astype(">i2"))),
    "npy-nan": save_npy(np.where(SIGNED < 0, np.nan, SIGNED)),
    "grey": save_png(Image.fromarray(MAP)),
    "grey-16": save_png(Image.fromarray(SIGNED.astype(np.uint16))),
    "grey-as-rgb": save_png(Image.fromarray(MAP).convert("RGB")),
    "colour": save_png(Image.fromarray(RGB)),
    "alpha": save_png(Image.fromarray(np.dstack([RGB & 0xFF, 255 * (MAP != NOBODY).astype("u1")]))),
    "palette-colours": save_png(Image.fromarray(RGB).quantize(4)),
    "palette-indices": save_png(with_palette(SIGNED % 4, range(12)), transparency=3, bits=2),
}


@pytest.mark.parametrize("form", MAP_FORMS)
def test_every_form_of_a_map_reads_the_same(epigrid, form):
    MAP_FORMS[form]("grid")
    assert np.array_equal(start_from(epigrid, 'map = "grid"'), MAP)


def test_a_legend_gives_values_and_colours_their_meaning(epigrid):
    np.save("m.npy", SIGNED * 10 + 10)
    legend = 'legend = { 10 = "S", "20.0" = "I", 30 = "R", 0 = "" }'
    assert np.array_equal(start_from(epigrid, f'map = "m.npy"\n{legend}'), MAP)
    Image.fromarray(255 - RGB).save("m.png")
    legend = 'legend = { "#592C0F" = "S", "#2aa1ff" = "I", "#f4b07d" = "R", "#000000" = "" }'
    assert np.array_equal(start_from(epigrid, f'map = "m.png"\n{legend}'), MAP)


def test_every_form_of_a_density_reads_the_same(epigrid):
    levels = np.tile(np.array([0, 51, 204, 255], np.uint8).repeat(50), (100, 1))
    np.save("d.npy", levels / 255)
    expected = start_from(epigrid, 'density = "d.npy"')
    inhabited = (expected != NOBODY).reshape(100, 4, 50).mean(axis=(0, 2))
    assert inhabited[[0, 3]].tolist() == [0, 1]
    assert inhabited[1:3] == pytest.approx([0.2, 0.8], abs=4 * 0.4 / 5000**0.5)
    for save in [
        write(as_text(levels / 255, ";").replace(".", ",")),
        write(asc(np.where(levels == 0, -1, levels / 255), -1)),
        save_png(Image.fromarray(levels)),
        save_png(Image.fromarray(levels.astype(np.uint16) * 257)),
        save_png(Image.fromarray(levels).convert("P")),
    ]:
        save("grid")
        assert np.array_equal(start_from(epigrid, 'density = "grid"'), expected)


def test_only_the_inhabitants_count(epigrid):
    np.save("m.npy", MAP)
    people = int((MAP != NOBODY).sum())
    extra = """map = "m.npy"
[initial]
R = 0.25
[[patch]]
compartment = "I"
x = 0
y = 0
width = 37
[[policy]]
name = "none"
strategy = "random"
share = 0.1
start = 1
from = "I"
"""
    start = start_from(epigrid, extra)
    assert np.array_equal(start == NOBODY, MAP == NOBODY)
    assert np.array_equal(np.load("out/snapshots/none_t4.npy") == NOBODY, MAP == NOBODY)
    assert epigrid.summary("out")["population"] == people
    assert int(epigrid.rows("out/replicates.csv")[0]["doses"]) == round(0.1 * people)

    epigrid(RUN + " --replicates 400")
    for row in epigrid.rows("out/series.csv")[:3]:
        margin = 4 * float(row["sd"]) / 20 + 1e-9
        assert float(row["ode"]) == pytest.approx(float(row["mean"]), abs=margin)


def test_the_folder_can_be_run_again_without_the_map(epigrid):
    np.save("m.npy", MAP)
    start_from(epigrid, 'map = "m.npy"\ndensity = 0.8')
    Path("m.npy").unlink()
    Path("out").rename("moved")
    epigrid("run moved/scenario.toml --out again --no-report")
    assert epigrid.results("again") == epigrid.results("moved")


@pytest.mark.parametrize(
    ("path", "warning"),
    [
        (r"'maps\new\towns.npy'", None),
        (r'"maps\new\towns.npy"', None),
        (r"'.\Maps\NEW\Towns.npy'", None),
        (r"'C:\Users\me\maps\new\towns.npy'", "maps/new/towns.npy was read"),
    ],
)
def test_a_path_from_windows(epigrid, path, warning):
    Path("maps/new").mkdir(parents=True)
    np.save("maps/new/towns.npy", MAP)
    assert np.array_equal(start_from(epigrid, f"map = {path}", warning), MAP)


def test_a_snapshot_is_a_map(epigrid):
    np.save("m.npy", MAP)
    start_from(epigrid, 'map = "m.npy"')
    Path("out/snapshots/none_t0.png").rename("m.png")
    assert np.array_equal(np.asarray(Image.open("m.png").convert("RGB")), RGB)
    assert np.array_equal(start_from(epigrid, 'map = "m.png"'), MAP)


@pytest.mark.parametrize(("shape", "block"), [((4, 2200), 2), ((7, 5000), 3), ((3, 70001), 35)])
def test_a_large_snapshot_is_averaged_for_its_picture_only(epigrid, shape, block):
    cells = 2 * np.random.default_rng(1).integers(2, size=shape, dtype=np.uint8)
    np.save("m.npy", cells)
    assert np.array_equal(start_from(epigrid, 'map = "m.npy"'), cells)
    picture = np.asarray(Image.open("out/snapshots/none_t0.png").convert("RGB"))
    colours = np.array([COLOURS[code] for code in range(3)])[cells]
    means = [
        [colours[y : y + block, x : x + block].mean(axis=(0, 1)) for x in range(0, shape[1], block)]
        for y in range(0, shape[0], block)
    ]
    assert picture.shape == np.shape(means)
    assert np.abs(picture - means).max() <= 0.5


@pytest.mark.parametrize(
    ("keys", "save", "message"),
    [
        (
            'map = "grid"',
            write("0,1\n2,7\n"),
            "row 2, column 2 (x = 1, y = 1): the value 7 has no meaning",
        ),
        ('map = "grid"', write("0,0.5\n"), "row 1, column 2 (x = 1, y = 0): the value 0.5"),
        ('map = "grid"', write("S,i\n"), '"i" is not a known compartment; did you mean "I"?'),
        ('map = "grid"', write("0,1\n0\n"), "row 2 (line 2) has 1 columns, but others have 2"),
        ('map = "grid"', write("0,1\n0,1,2\n1,0\n"), "row 2 (line 2) has 3 columns"),
        ('map = "grid"', write("0,1\n#REF!,1\n"), 'row 2, column 1 (x = 0, y = 1): "#REF!"'),
        ('map = "grid"', write(""), "the file is empty"),
        ('map = "grid"', write("-1,NA\n"), "nobody lives on this lattice"),
        ('map = "grid"\nwidth = 3', write("0,1\n"), "has 1 rows of 2 columns, but the lattice"),
        ('map = "grid"\nlegend = { 0 = "S" }', write("0,1\n"), "1 is not in lattice.legend"),
        ('map = "grid"\n[initial]\nI = 0.9', write("0,2\n"), "need 2 cells of S"),
        ('map = "grid"', write("ncols 2\nnrows 2\n0 1\n0\n"), "row 2 (line 4) has 1 values"),
        ('map = "grid"', write("ncols 9e8\nnrows 9e8\n0\n"), "too short for ncols"),
        ('map = "grid"', save_npy(np.zeros((2, 2, 3))), "must have 2 dimensions"),
        ('map = "grid"', save_npy(np.array([["S"]])), "must hold booleans, integers"),
        (
            'map = "grid"',
            save_png(Image.new("RGB", (2, 2), "red")),
            "the colour #ff0000 has no meaning",
        ),
        ('map = "grid"', lambda name: Image.new("L", (2, 2)).save(name, "JPEG"), "this is JPEG"),
        ('map = "grid"', write("\x89PNG\r\n\x1a\n", "latin-1"), "the PNG file is damaged"),
        ('map = "lost"', write(""), "lattice.map: lost: cannot read the file"),
        ('density = "grid"', write("0.5,12\n"), "column 2 (x = 1, y = 0): expected a chance"),
        ('density = "grid"', write("0.5,half\n"), 'found "half"'),
        ('density = "grid"', write("0.5,-3\n"), "add lattice.no_data = -3"),
        ('density = "grid"', write("PK\3\4"), "this is ZIP"),
        ("density = 0.5\nfull_at = 3", write(""), 'full_at: this needs a grid as the "density"'),
        ('density = "grid"\nfull_at = "most"', write("1"), 'expected a count above 0, or "max"'),
        ('density = "grid"\nfull_at = 0', write("1"), "expected a number above 0"),
        ('density = "grid"\nzoom = 1001', write("1"), "1 to 1000"),
        ('map = "grid"\nzoom = 1000', save_npy(np.zeros((400, 400), "u1")), "past the limit"),
        ('map = "grid"\nband = 2', write("0,1"), "the file has 1 band"),
        ('map = "data\\map.csv"', write(""), "put a Windows path in single quotes"),
        ("map = 'C:\\maps\\lost.csv'", write(""), "this path is on a Windows drive"),
    ],
)
def test_a_bad_grid_names_the_place_and_the_cause(epigrid, keys, save, message):
    save("grid")
    refuses(epigrid, keys, message)
