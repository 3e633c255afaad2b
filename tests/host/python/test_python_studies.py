"""Fits, searches, samples and draws from Python."""

from pathlib import Path

import epigrid as eg
import numpy as np
import pandas as pd
import pytest


def test_a_fit_to_a_frame_is_the_commands_fit_to_the_file(epigrid):
    frame = pd.read_csv(epigrid.root / "examples/school.csv")
    done = []
    fitted = eg.fit(
        eg.example("school", {"fit.data": frame}), effective_draws=100, progress=done.append
    )
    assert done == sorted(done) and 0 < done[-1] <= 1
    epigrid(f"fit {epigrid.root}/examples/school.toml --effective-draws 100 --out out")
    stored = eg.read("out")
    for name in ["posterior", "predictive", "r0"]:
        pd.testing.assert_frame_equal(
            pd.DataFrame(fitted.tables[name]), pd.DataFrame(stored.tables[name])
        )
    assert str(fitted) == str(stored) and "beta is" in fitted._repr_html_()
    assert fitted.save_report("own.html").read_bytes() == Path("out/report.html").read_bytes()
    assert (fitted.folder / "posterior.csv").read_bytes() == Path("out/posterior.csv").read_bytes()

    ways = [fitted, "out/posterior.csv", pd.DataFrame(fitted.posterior)]
    first, *others = (
        eg.run(eg.example("school"), 30, draws=way).replicates["infections"] for way in ways
    )
    assert all(np.array_equal(first, other) for other in others)
    assert not np.array_equal(first, eg.run(eg.example("school"), 30).replicates["infections"])


def test_doubts_are_warnings():
    narrow = {"fit.priors.beta": {"uniform": [1, 1.7]}}
    with pytest.warns(UserWarning, match="upper edge"):
        eg.fit(eg.example("school"), model="ode", effective_draws=100, overrides=narrow)


def test_a_search_gives_a_scenario(epigrid):
    town = eg.example("town")
    vary = {"radius": (1, 6), "doses": [400]}
    found = eg.optimize(town, vary, limits="doses<=350", replicates=40, out="out")
    assert sorted(found.candidates["policy.ring.radius"]) == [1, 2, 3, 4, 5, 6]
    for best in [found.best, eg.read("out").best]:
        ran = eg.run(best).replicates
        own = ran["infections"][ran["policy"] == "ring"]
        assert own.mean() == pytest.approx(found.candidates["infections_mean"][0])
    with pytest.warns(UserWarning, match="no candidate meets"):
        assert eg.optimize(town, vary, limits=["doses<=1"], replicates=20).best is None


def test_a_threshold_and_pairs(epigrid):
    percolation = epigrid.root / "tests/support/scenarios/percolation.toml"
    found = eg.threshold(percolation, {"parameters.p": (0.2, 0.9)}, precision=0.01)
    assert found.summary["value"] == pytest.approx(0.5, rel=0.01)
    assert "unending chain" in found._repr_html_() and len(found.tables["levels"]["value"]) >= 3
    with pytest.raises(ValueError, match="no threshold"):
        eg.threshold(percolation, {"parameters.p": (0.7, 0.9)})
    front = eg.example("front", {"lattice.neighbourhood": "moore"})
    peaks = [
        eg.ode(front, **flags)["I"].max() for flags in [{"triangles": True}, {"pairs": True}, {}]
    ]
    assert peaks == sorted(set(peaks))


def test_a_sample_and_its_points(epigrid):
    vary = {"parameters.beta": (0.5, 1.5), "policy.ring.doses": [1, 9]}
    sampled = eg.sweep("small.toml", vary, sample=16, replicates=2)
    points = pd.DataFrame(sampled.sweep)[list(vary)][::3]
    assert points["parameters.beta"].nunique() == 16 and set(points["policy.ring.doses"]) == {1, 9}
    listed = eg.sweep("small.toml", points=points, replicates=2, out="out")
    for result in [listed, eg.read("out")]:
        pd.testing.assert_frame_equal(
            pd.DataFrame(result.sensitivity), pd.DataFrame(sampled.sensitivity)
        )
    assert len(eg.sweep("small.toml", {"parameters.beta": (0.5, 1.5)}).sweep["policy"]) == 6
