"""The model of large.toml in the tools that a user would otherwise pick, on one core.

Usage: peers.py NAME. Prints cell updates a second, and the infected share at the end. Building the
lattice and compiling are not timed. In all but epiworldpy, a cell draws one uniform u, dies if
u < mu dt, and otherwise moves on if u is below that plus its chance of infection or recovery.
"""

import os
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

SIDE = 4096
STEPS = 12
INFECT, RECOVER, DIE = 0.105, 1 / 30, 1 / 600

Lattice = Any  # Each library has its own kind of array.


def time_steps(step: Callable[[Lattice, int], Lattice]) -> tuple[float, float]:
    shares = [0.8, 0.05, 0.15]
    cells = step(np.random.default_rng(1).choice(3, (SIDE, SIDE), p=shares).astype(np.uint8), 0)
    np.asarray(cells)  # Waits for a library that works in the background.
    start = time.perf_counter()
    for number in range(1, STEPS + 1):
        cells = step(cells, number)
    cells = np.asarray(cells)
    return SIDE**2 * STEPS / (time.perf_counter() - start), float((cells == 1).mean())


def moved(xp: Lattice, cells: Lattice, contacts: Lattice, uniform: Lattice) -> Lattice:
    """For NumPy and for JAX."""
    susceptible, infected = cells == 0, cells == 1
    exposure = contacts * susceptible
    per_contact = INFECT * infected.mean() * susceptible.sum() / xp.maximum(exposure.sum(), 1)
    chance = exposure * xp.float32(per_contact) + infected * xp.float32(RECOVER)
    return (cells + (uniform < chance + xp.float32(DIE))) * (uniform >= DIE)


def with_numpy() -> tuple[float, float]:
    from scipy import ndimage

    random = np.random.default_rng(2)
    ring = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)

    def step(cells: Lattice, _: int) -> Lattice:
        contacts = ndimage.convolve((cells == 1).view(np.uint8), ring, mode="constant")
        return moved(np, cells, contacts, random.random(cells.shape, np.float32))

    return time_steps(step)


def with_jax() -> tuple[float, float]:
    import jax
    import jax.numpy as jnp

    def step(cells: Lattice, number: int) -> Lattice:
        framed = jnp.pad((cells == 1).astype(jnp.uint8), 1)
        rows = framed[:-2] + framed[1:-1] + framed[2:]
        contacts = rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:] - framed[1:-1, 1:-1]
        uniform = jax.random.uniform(jax.random.fold_in(jax.random.key(2), number), cells.shape)
        return moved(jnp, cells, contacts, uniform)

    return time_steps(jax.jit(step))


def with_numba() -> tuple[float, float]:
    import numba

    def step(cells: Lattice, random: np.random.Generator) -> Lattice:
        framed = np.zeros((SIDE + 2, SIDE + 2), np.uint8)
        framed[1:-1, 1:-1] = cells == 1
        contacts = np.empty_like(cells)
        susceptible = infected = pairs = 0
        for y in range(SIDE):
            columns = framed[y] + framed[y + 1] + framed[y + 2]
            for x in range(SIDE):
                contacts[y, x] = (columns[x] + columns[x + 1] + columns[x + 2]) * (cells[y, x] == 0)
                susceptible += cells[y, x] == 0
                infected += cells[y, x] == 1
                pairs += contacts[y, x]
        per_contact = INFECT * infected / SIDE**2 * susceptible / max(pairs, 1)
        for y in range(SIDE):
            for x in range(SIDE):
                u = random.random()
                chance = per_contact * contacts[y, x] + RECOVER * (cells[y, x] == 1)
                cells[y, x] = (cells[y, x] + (u < DIE + chance)) * (u >= DIE)
        return cells

    compiled = numba.njit(step)
    random = np.random.default_rng(2)
    return time_steps(lambda cells, _: compiled(cells, random))


def with_epiworld() -> tuple[float, float]:
    """Its own SIR, with local transmission and no turnover, on a smaller lattice as a network."""
    from epiworldpy import epimodels

    side, steps = 512, 100
    index = np.arange(side * side).reshape(side, side)
    ties = [
        (index[:, :-1], index[:, 1:]),
        (index[:-1], index[1:]),
        (index[:-1, :-1], index[1:, 1:]),
        (index[:-1, 1:], index[1:, :-1]),
    ]
    source, target = (np.concatenate([tie[end].ravel() for tie in ties]).tolist() for end in (0, 1))
    model = epimodels.ModelSIR("SIR", 0.05, INFECT / 8, RECOVER)
    model.agents_from_edgelist(source, target, side * side, False)
    model.verbose_off()
    start = time.perf_counter()
    model.run(steps, 1)
    rate = side * side * steps / (time.perf_counter() - start)
    return rate, float(np.mean(np.asarray(model.get_agents_states()) == 1))


PEERS = {"numpy": with_numpy, "numba": with_numba, "jax": with_jax, "epiworldpy": with_epiworld}

if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print("{:.6g} {:.4f}".format(*PEERS[sys.argv[1]]()))
