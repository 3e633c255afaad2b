"""Epidemics on a lattice: ensembles, vaccination policies and their mean-field theory.

Examples:
    >>> import epigrid
    >>> result = epigrid.run(epigrid.example("paper"), replicates=100)
    >>> result.replicates["doses"]
"""

from ._native import core
from ._results import Result, read
from ._scenario import Scenario, check_data, example, examples, from_dict, load, loads
from ._simulation import NOBODY, Simulation
from ._studies import fit, optimize, run, sweep, threshold
from ._theory import age, analyze, ode

__version__ = core.version()
__all__ = [
    "NOBODY",
    "Result",
    "Scenario",
    "Simulation",
    "age",
    "analyze",
    "check_data",
    "example",
    "examples",
    "fit",
    "from_dict",
    "load",
    "loads",
    "ode",
    "optimize",
    "read",
    "run",
    "sweep",
    "threshold",
]
