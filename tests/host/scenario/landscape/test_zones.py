"""Zones and areas, from grids and from polygons: what they cover, count and aim at."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from grids import gdal
from laws import RUN, SIR, column, snapshot

SHAPE = (30, 44)
WEST, NORTH = 500_000, 3_303_000
HEADS = np.random.default_rng(1).integers(1, 50, SHAPE)
UTM = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32636"}}


def save_raster(name, grid):
    header = f"ncols {grid.shape[1]}\nnrows {grid.shape[0]}\nxllcorner {WEST}\nyllcorner 3300000"
    np.savetxt("grid.asc", grid, "%.12g", header=f"{header}\ncellsize 100", comments="")
    gdal(f"gdal_translate -q -a_srs EPSG:32636 grid.asc {name}")


def save_polygons(geometries, names=None, crs=UTM):
    features = [
        {"type": "Feature", "properties": {"name": name, "number": i + 1}, "geometry": geometry}
        for i, (geometry, name) in enumerate(zip(geometries, names or "abcdefgh"))
    ]
    whole = {"type": "FeatureCollection", "features": features} | ({"crs": crs} if crs else {})
    Path("zones.geojson").write_text(json.dumps(whole))


def ring(points):
    """Closes a ring of columns and rows, and gives it in metres."""
    return [[WEST + 100 * x, NORTH - 100 * y] for x, y in [*points, points[0]]]


def box(left, top, right, bottom):
    corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
    return {"type": "Polygon", "coordinates": [ring(corners)]}


def star(rng, x, y, inner, outer):
    angles = np.linspace(0, 2 * np.pi, 17, endpoint=False)[:: rng.choice([1, -1])]
    radii = rng.uniform(inner, outer, 17)
    return ring(list(zip(x + radii * np.cos(angles), y + radii * np.sin(angles))))


def write(keys, policies="", run=""):
    save_raster("heads.tif", HEADS)
    Path("s.toml").write_text(f"""{SIR}
parameters = {{ beta = 0.6, gamma = 0.2 }}
run = {{ dt = 0.125, duration = 6, record_every = 2, snapshots = [0, 6] {run} }}
lattice.population = "heads.tif"
initial.I = 0.02
{keys}
{policies}""")


def covering(area):
    return f'[[policy]]\nstrategy = "random"\ndoses = "all"\nstart = 0\narea = {area}'


@pytest.mark.parametrize("seed", range(4))
def test_polygons_cover_the_cells_that_gdal_gives_them(epigrid, seed):
    """Stars with holes, in several parts, that overlap each other and the lattice's edges."""
    rng = np.random.default_rng(seed)
    geometries = []
    for _ in range(3):
        middles = zip(rng.uniform(0, 44, 2), [rng.uniform(-3, 5), rng.uniform(24, 32)])
        parts = [[star(rng, x, y, 5, 9), star(rng, x, y, 1, 4)] for x, y in middles]
        geometries.append({"type": "MultiPolygon", "coordinates": parts})
    geometries.append({"type": "Polygon", "coordinates": [star(rng, 22, 15, 3, 20)]})
    save_polygons(geometries)
    extent = f"-te {WEST} 3300000 {WEST + 4400} {NORTH} -tr 100 100"
    gdal(f"gdal_rasterize -q -a number {extent} -ot Byte -of ENVI zones.geojson burnt.bin")
    burnt = np.fromfile("burnt.bin", np.uint8).reshape(SHAPE)
    for number, name in enumerate("abcd", 1):
        write('zones.map = "zones.geojson"', covering(f'"{name}"'))
        epigrid(RUN)
        start = snapshot(0)
        assert np.array_equal(start[2] > 0, (burnt == number) & (start[1] < HEADS))
    write("", covering('"zones.geojson"'))
    epigrid(RUN)
    assert np.array_equal(snapshot(0)[2], (HEADS - snapshot(0)[1]) * (burnt > 0))


def test_neighbours_share_out_the_centres_on_their_border(epigrid):
    save_polygons([box(0, 0, 20.5, 30), box(20.5, 0, 44, 10.5), box(20.5, 10.5, 44, 30)])
    write('zones.map = "zones.geojson"', covering('["a", "b", "c"]'))
    epigrid(RUN)
    assert not snapshot(0)[0].any()


def test_the_preview_tells_zone_0_from_no_zone(epigrid):
    zones = np.full(SHAPE, -1)
    zones[:, :10], zones[:, 10:30] = 0, 1
    save_raster("zones.tif", zones)
    write('zones.map = "zones.tif"')
    sketch = epigrid("check s.toml").partition("zones.map, from")[2]
    rows = re.findall(r"\|(.*)\|", sketch)
    assert len(rows) == 15
    assert all(re.fullmatch(r"(\S)\1{9}(?!\1)(\S)\2{19} {14}", row) for row in rows)


def test_zones_count_their_own_cells_and_change_nothing(epigrid):
    """There are more zones than a byte holds, and the last column is in none."""
    zones = np.arange(HEADS.size).reshape(SHAPE) // 4
    zones[:, -1] = -1
    save_raster("zones.tif", zones)
    write("")
    epigrid(RUN)
    plain = epigrid.results("out")
    write('zones.map = "zones.tif"\noutcomes = { a = "infections_255", b = "final_R_300" }')
    epigrid(RUN)
    assert epigrid.results("out")["series.csv"] == plain["series.csv"]
    infections = snapshot(0)[0] - snapshot(6)[0]
    found = np.zeros(zones.max() + 1)
    for row in epigrid.rows("out/zones.csv"):
        found[int(row["zone"])] += float(row["mean"])
    assert list(row) == ["policy", "time", "zone", "flow", "mean", "sd", "q025", "q500", "q975"]
    assert np.array_equal(found, np.bincount(zones[:, :-1].ravel(), infections[:, :-1].ravel()))
    assert column(epigrid, "a") == infections[zones == 255].sum() > 0
    assert column(epigrid, "b") == snapshot(6)[2][zones == 300].sum() > 0


@pytest.mark.parametrize("strategy", ["hotspot", "proportional"])
def test_doses_go_to_zones_by_their_cases(epigrid, strategy):
    zones = (np.indices(SHAPE).sum(axis=0) // 9) % 3
    cases = (np.random.default_rng(2).random(SHAPE) < np.array([0.1, 0.5, 0.2])[zones]).astype(int)
    save_raster("zones.tif", zones)
    save_raster("cases.tif", cases)
    policy = f'[[policy]]\nstrategy = "{strategy}"\nregions = "zones"\ndoses = 3000\nstart = 0'
    write('zones.map = "zones.tif"', policy)
    epigrid(RUN, "--set", 'initial.I={counts="cases.tif"}')
    doses, targets = (np.bincount(zones.ravel(), grid.ravel()) for grid in (snapshot(0)[2], cases))
    shares = [0, 1, 0] if strategy == "hotspot" else targets / targets.sum()
    assert doses == pytest.approx(3000 * np.array(shares), abs=0.999)


def test_a_rate_is_scaled_only_in_its_area(epigrid):
    belt = np.indices(SHAPE)[1] // 11 == 2
    save_raster("belt.tif", belt * 7)
    write(
        "", '[[policy]]\nstrategy = "scale"\ntransitions = "cases"\nfactor = 0\narea = "belt.tif"'
    )
    Path("s.toml").write_text(
        Path("s.toml").read_text().replace('{ from = "S"', '{ name = "cases", from = "S"')
    )
    said = " ".join(epigrid(RUN).split())
    infections = snapshot(0)[0] - snapshot(6)[0]
    assert not infections[belt].any()
    assert infections[:, [21, 33]].sum(axis=0).min() > 10
    assert f"to {100 * HEADS[belt].sum() / HEADS.sum():.3g} % of the population" in said


def test_the_report_has_a_map_and_a_table_of_the_zones(epigrid):
    save_polygons([box(0, 0, 17, 30), box(17, 0, 44, 30)], ["<hill>", "vale"])
    write('zones.map = "zones.geojson"')
    epigrid("run s.toml --out out")
    cells = " ".join(re.sub("<[^>]*>", " ", Path("out/report.html").read_text()).split())
    infections = (snapshot(0)[0] - snapshot(6)[0])[:, :17].sum()
    assert f"&#60;hill&#62; {HEADS[:, :17].sum():,} {infections:,} " in cells
    assert (
        "Attack rate by zone, policy “none”" in Path("out/figures/map-zones-none.svg").read_text()
    )


def test_flows_by_group_add_up(epigrid):
    outcomes = 'outcomes = { a = "infections_young", b = "infections_old", c = "final_S_old" }'
    write(
        f'groups = {{ names = ["young", "old"], shares = [0.3, 0.7] }}\n{outcomes}',
        "",
        ", replicates = 9",
    )
    epigrid(f"{RUN} --set initial.I=0 --set patch=[{{compartment='I',x=3,y=3}}]")
    assert np.array_equal(
        column(epigrid, "a") + column(epigrid, "b"), column(epigrid, "infections")
    )
    assert column(epigrid, "b").sum() > column(epigrid, "a").sum() > 0


def test_groups_from_polygons_are_those_from_their_grid(epigrid):
    save_polygons([box(0, 0, 17, 30), box(17, 0, 44, 30)], ["hill", "vale"])
    save_raster("groups.tif", (np.indices(SHAPE)[1] < 17).astype(int))
    found = []
    for name in ["groups.tif", "zones.geojson"]:
        write(f'groups = {{ names = ["vale", "hill"], map = "{name}" }}')
        epigrid(RUN)
        found.append(epigrid.results("out"))
    assert found[0] == found[1]


def test_polygons_in_degrees_are_refused_with_a_command_that_mends_them(epigrid):
    save_polygons([box(0, 0, 17, 30), box(17, 0, 44, 30)])
    write('zones.map = "zones.geojson"')
    epigrid(RUN)
    expected = epigrid.results("out")
    for options in ["", "-lco RFC7946=YES"]:
        gdal(f"ogr2ogr -f GeoJSON -t_srs EPSG:4326 {options} degrees.geojson zones.geojson")
        said = " ".join(epigrid(f"{RUN} --set zones.map=degrees.geojson", status=2).split())
        gdal(said[said.index("ogr2ogr") :])
        epigrid(f"{RUN} --set zones.map=reprojected.geojson")
        assert epigrid.results("out") == expected
        for name in ["degrees", "reprojected"]:
            Path(f"{name}.geojson").unlink()


POINT = {"type": "Point", "coordinates": [WEST, NORTH]}


@pytest.mark.parametrize(
    ("keys", "geometry", "saying"),
    [
        (
            'property = "NAME_1"',
            None,
            'has no "NAME_1"; give zones.property the one with the names',
        ),
        ('names = ["a"]', None, "this is for a grid"),
        ("", POINT, "feature 2: expected a Polygon or a MultiPolygon, found a Point"),
        ("", {"type": "Polygon", "coordinates": [[1, 2]]}, "a polygon is a list of rings"),
        ('[groups]\nnames = ["a", "z"]\nshares = [0.5, 0.5]', None, "is the name of a group too"),
        (covering('"c"'), None, 'unknown zone "c"'),
        (covering("[]"), None, "the list is empty"),
        ('[outcomes]\nx = "infections_bb"', None, '"b"'),
    ],
)
def test_bad_zones_are_refused(epigrid, keys, geometry, saying):
    save_polygons([box(0, 0, 17, 30), geometry or box(17, 0, 44, 30)])
    write(f'[zones]\nmap = "zones.geojson"\n{keys}')
    assert saying in " ".join(epigrid(RUN, status=2).split())


@pytest.mark.parametrize(
    ("grid", "names", "saying"),
    [
        (HEADS / 2, "", "resample such a grid with gdalwarp -r mode"),
        (HEADS % 2 + 1, ', names = ["a", "b"]', "put a name for 0 first"),
        (-HEADS, "", "no cell is in a zone"),
    ],
)
def test_bad_grids_of_zones_are_refused(epigrid, grid, names, saying):
    save_raster("zones.tif", grid)
    write(f'zones = {{ map = "zones.tif" {names} }}')
    assert saying in " ".join(epigrid(RUN, status=2).split())


def test_ten_thousand_zones_are_the_limit(epigrid):
    np.save("zones.npy", np.arange(10_100).reshape(101, 100).clip(max=9_999))
    write('zones.map = "zones.npy"')
    epigrid(f"{RUN} --set lattice.population=5")
    assert len({row["zone"] for row in epigrid.rows("out/zones.csv")}) == 10_000
    np.save("zones.npy", np.arange(10_100).reshape(101, 100).clip(max=10_000))
    epigrid.refuses(f"{RUN} --set lattice.population=5", saying="the limit is 10000 zones")


def test_an_empty_zone_and_an_empty_area_are_warned_of(epigrid):
    save_polygons([box(0, 0, 44, 30), box(50, 0, 60, 30)])
    write('zones.map = "zones.geojson"', covering('"b"'))
    epigrid(RUN)
    codes = [one["code"] for one in epigrid.summary("out")["diagnostics"]]
    assert {"empty_zone", "empty_area"} <= set(codes)
