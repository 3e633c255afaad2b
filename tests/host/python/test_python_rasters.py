"""Rasters with coordinates: rasterio's and rioxarray's go in, and xarray's come out."""

import pickle
import subprocess
import sys

import epigrid as eg
import numpy as np
import pytest
import rasterio
import rioxarray
import xarray as xr
from affine import Affine

HEADS = np.arange(40, 280, 10, dtype="uint16").reshape(4, 6)
HEADS[0, 1] = 9
WHERE = Affine(1000, 0, 500_000, 0, -1000, 4_004_000)
MODEL = {
    "model": {"compartments": ["S", "I", "R"], "infected": ["I"]},
    "parameters": {"beta": 0.6},
    "transition": [
        {"from": "S", "to": "I", "rate": "beta", "contact": "I"},
        {"from": "I", "to": "R", "rate": 0.2},
    ],
    "initial": {"I": 0.02},
    "run": {"dt": 0.125, "duration": 10, "replicates": 4, "maps": True, "snapshots": [0, 5]},
    "policy": [{"strategy": "none"}, {"strategy": "random", "doses": 100, "every": 1}],
}


def saved(path, values=HEADS, crs="EPSG:32632", transform=WHERE, scale=1):
    bands = values.reshape(-1, *values.shape[-2:])
    layout = dict(zip(("count", "height", "width"), bands.shape), crs=crs, transform=transform)
    with rasterio.open(path, "w", driver="GTiff", dtype=bands.dtype, nodata=9, **layout) as tiff:
        tiff.write(bands)
        tiff.scales = [scale] * len(bands)
    return path


def run_on(population, overrides=None, **more):
    return eg.run({**MODEL, "lattice": {"population": population}}, overrides=overrides, **more)


def opened(path, **more):
    with rioxarray.open_rasterio(path, **more) as array:
        return array.load()


@pytest.mark.parametrize(
    "read",
    [
        rasterio.open,
        opened,
        lambda path: opened(path, masked=True),
        lambda path: opened(path, mask_and_scale=True).squeeze(),
        lambda path: opened(path).squeeze().transpose("x", "y"),
        lambda path: opened(path).sortby("y"),
        lambda path: opened(path).rename(x="lon", y="lat"),
    ],
)
def test_a_raster_gives_the_results_of_its_file(tmp_path, read):
    path = saved(tmp_path / "heads.tif", scale=2)
    found, expected = run_on(read(path)), run_on(path)
    assert found.summary["population"] == 2 * (HEADS.sum() - 9)
    for table in ["series", "maps", "snapshots"]:
        xr.testing.assert_identical(found.to_xarray(table), expected.to_xarray(table))


@pytest.mark.parametrize("crs", ["EPSG:32632", "ESRI:54009", "+proj=laea +lat_0=7 +lon_0=21"])
def test_maps_lie_over_the_raster_that_went_in(tmp_path, crs):
    people = opened(saved(tmp_path / "heads.tif", crs=crs), masked=True).squeeze(drop=True)
    window = people.isel(x=slice(1, None), y=slice(None, 3))
    result = run_on(window, out=tmp_path / "out")
    for one in [result, eg.read(tmp_path / "out"), pickle.loads(pickle.dumps(result))]:
        maps = one.to_xarray("maps")
        assert maps["risk"].dims == ("policy", "y", "x")
        assert maps.rio.crs.to_proj4() == people.rio.crs.to_proj4()
        assert maps.rio.bounds() == (501_000, 4_001_000, 506_000, 4_004_000)
        np.testing.assert_array_equal(maps["arrival"][1], result.maps["random", "arrival"])
        counts = one.to_xarray("snapshots")["count"].sel(policy="none", time=5)
        assert list(counts["compartment"]) == ["S", "I", "R"]
        difference = counts.sum("compartment") - window.fillna(0)
        assert difference.shape == (3, 5) and not difference.any()


def test_merged_and_turned_cells_have_their_centres(tmp_path):
    merged = run_on(saved(tmp_path / "a.tif"), {"lattice.aggregate": 2}).to_xarray("maps")
    assert list(merged["x"]) == [501_000, 503_000, 505_000]
    assert list(merged["y"]) == [4_003_000, 4_001_000]
    turned = WHERE * Affine.rotation(30)
    maps = run_on(opened(saved(tmp_path / "b.tif", transform=turned))).to_xarray("maps")
    assert (maps["xc"][2, 4], maps["yc"][2, 4]) == pytest.approx(turned * (4.5, 2.5), abs=1e-6)


def test_a_stack_of_rasters_is_a_parameter_in_time(tmp_path):
    heads = saved(tmp_path / "heads.tif")
    path = saved(tmp_path / "beta.tif", np.stack([HEADS / 300, HEADS * 0.0]))
    expected = run_on(heads, {"parameters.beta": {"map": path, "every": 5}}).to_xarray("flows")
    assert expected["mean"].sel(time=5).all() and not expected["mean"].sel(time=6).any()
    for maps in [opened(path), list(opened(path)), rasterio.open(path)]:
        found = run_on(heads, {"parameters.beta": {"map": maps, "every": 5}})
        xr.testing.assert_identical(found.to_xarray("flows"), expected)


def test_a_raster_that_cannot_be_used_is_refused_by_its_key(tmp_path):
    path = saved(tmp_path / "heads.tif")
    people = opened(path)
    with rasterio.open(path) as closed:
        pass
    for raster, cause in [
        (closed, "is closed"),
        (people.to_dataset(name="heads"), "choose one of.*heads"),
        (people.rename(x="east", y="north").drop_vars(["east", "north"]), "dimension"),
        (xr.concat([people, people], "band").expand_dims(year=2), "select its bands"),
        (people.isel(x=[0, 1, 3, 4, 5]), "evenly spaced"),
    ]:
        with pytest.raises(ValueError, match=f"lattice.population: .*{cause}"):
            run_on(raster)
    elsewhere = people.assign_coords(x=people["x"] + 5000)
    with pytest.raises(ValueError, match="gdalwarp"):
        run_on(people, {"parameters.beta": {"map": elsewhere / 300}})


def test_a_lattice_with_no_coordinates_is_labelled_by_its_cells():
    cells = np.ma.masked_equal([[0, 1, 0], [2, 9, 0]], 9)
    scenario = {**MODEL, "initial": None, "lattice": {"map": cells}, "policy": None}
    with pytest.warns(UserWarning):
        result = eg.run(scenario)
    start = result.to_xarray("snapshots")["compartment"].sel(policy="none", time=0)
    np.testing.assert_array_equal(start, cells.filled(eg.NOBODY))
    assert (list(start["x"]), list(start["y"]), start.names) == ([0, 1, 2], [0, 1], list("SIR"))
    with pytest.raises(ValueError, match="no maps; set run.maps"):
        run_on(HEADS, {"run.maps": False}).to_xarray("maps")


def test_an_array_with_no_coordinate_system_is_taken_row_by_row():
    array = xr.DataArray(HEADS, {"y": np.arange(4), "x": np.arange(6)})
    xr.testing.assert_identical(run_on(array).to_xarray("maps"), run_on(HEADS).to_xarray("maps"))


def test_without_rioxarray_the_error_names_the_extra(tmp_path):
    scenario = {**MODEL, "lattice": {"population": str(saved(tmp_path / "heads.tif"))}}
    code = f"import sys, epigrid; sys.modules['rioxarray'] = None; result = epigrid.run({scenario})"
    done = subprocess.run(
        [sys.executable, "-c", f"{code}; result.to_xarray('maps')"], capture_output=True, text=True
    )
    assert "epigrid[geo]" in done.stderr
