"""Mistakes in a model that would otherwise give a wrong answer with no warning."""

from pathlib import Path

import pytest

SEIR = """
model = { compartments = ["S", "E", "I", "R"], infected = ["E", "I"] }
parameters = { beta = 0.5 }
transition = [
  { from = "S", to = "E", rate = "beta", contact = "I" },
  { from = "E", to = "I", rate = 0.25 },
  { from = "I", to = "R", rate = 0.2 },
]
initial = { I = { count = 20 } }
run = { dt = 0.1, duration = 5, replicates = 2 }

[lattice]
width = 20
height = 20
population = 50
jumps = { share = 0.1, kernel = "exp(-d / 2)", reach = 8 }
"""


def run(epigrid, text):
    Path("s.toml").write_text(text)
    epigrid("run s.toml --out out --force --no-report")
    return {one["code"]: one["message"] for one in epigrid.summary("out")["diagnostics"]}


def test_the_sound_model_gets_no_warning(epigrid):
    assert run(epigrid, SEIR) == {}


@pytest.mark.parametrize(
    ("right", "wrong", "code", "way_out"),
    [
        ('["E", "I"] }', '["I"] }', "latent_not_infected", "If E is a latent stage"),
        ('"beta", c', '"beta * S * I", c', "flow_written_as_rate", "the rate is beta alone"),
        ('"beta", contact = "I"', '"beta * S * I"', "flow_written_as_rate", "with a `contact`"),
        ("-d / 2", "d / 2", "kernel_grows", "minus sign"),
    ],
)
def test_a_mistake_gets_a_warning_with_its_way_out(epigrid, right, wrong, code, way_out):
    assert way_out in run(epigrid, SEIR.replace(right, wrong))[code]


def test_a_kernel_that_is_negative_only_past_the_last_cell_is_accepted(epigrid):
    """No cell lies between the distances 8.07 and 8.24."""
    assert run(epigrid, SEIR.replace('"exp(-d / 2)", reach = 8', '"8.15 - d", reach = 8.2')) == {}
