"""The studies, with the flags of their commands as arguments."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, Union

from ._native import core
from ._progress import ProgressLine, is_watched
from ._results import Result
from ._scenario import Overrides, ScenarioLike, native_of, warn
from ._tables import Tabular, csv_bytes, named_rows, without_numpy
from ._values import TomlWriter

Progress = Union[bool, Callable[[float], object], None]
Fitted = Union[Result, str, "os.PathLike[str]", None]


def hardware(backend: str, threads: int | None, devices: Iterable[int] | None) -> core.Hardware:
    if threads is not None and not 0 < threads < 2**31:
        raise ValueError(f"threads must be at least 1, not {threads}")
    listed = ",".join(map(str, () if devices is None else devices))
    return core.Hardware(str(backend), threads or 0, listed)


def _table_file(name: str, table: Tabular) -> core.TableFile:
    if table is None or isinstance(table, (str, os.PathLike)):
        return core.TableFile(os.fspath(table or ""), b"")
    columns = table.posterior if isinstance(table, Result) else table
    return core.TableFile(name, csv_bytes(named_rows(name, columns)))


def _options(
    machine: core.Hardware,
    out: str | os.PathLike[str] | None,
    force: bool,
    resume: bool,
    report: bool,
    checkpoint_every: float,
    max_time: float | None,
    draws: Tabular = None,
    resample_draws: bool = False,
    weights: str | None = None,
    from_fit: Fitted = None,
) -> core.RunOptions:
    if max_time is not None and not max_time > 0:
        raise ValueError(f"max_time must be a number of seconds above 0, not {max_time}")
    return core.RunOptions(
        machine,
        os.fspath(out or ""),
        bool(force),
        bool(resume),
        bool(report),
        checkpoint_every,
        max_time or 0,
        _table_file("draws", draws),
        bool(resample_draws),
        weights or "",
        os.fspath(from_fit.folder if isinstance(from_fit, Result) else from_fit or ""),
    )


def _scenario(
    scenario: ScenarioLike, overrides: Overrides | None, replicates: int | None, seed: int | None
) -> core.Scenario:
    shorthands = {"run.replicates": replicates, "run.seed": seed}
    return native_of(
        scenario, {**(overrides or {}), **{k: v for k, v in shorthands.items() if v is not None}}
    )


def _axis(writer: TomlWriter, key: str, values: Iterable[Any], takes_ranges: bool) -> str:
    """A string is taken as it would be after `--vary KEY=`."""
    if isinstance(values, str):
        return f"{key}={values}"
    texts = [writer.value(key, value) for value in values]
    is_pair = isinstance(values, tuple) and len(values) == 2
    if takes_ranges and is_pair and all(isinstance(without_numpy(v), numbers.Real) for v in values):
        return f"{key}={':'.join(texts)}"
    # Plain words go without quotes, which would otherwise show in the sweep's table.
    return f"{key}=" + ",".join(
        text[1:-1] if text[1:-1].replace("-", "").isalpha() and text[0] == '"' else text
        for text in texts
    )


def _watched(
    study: Callable[[Callable[[float], object]], core.Results], progress: Progress
) -> Result:
    line = ProgressLine()
    if not callable(progress):
        progress = line if (is_watched() if progress is None else progress) else lambda _: None
    try:
        native = study(progress)
    finally:
        line.wipe()
    result = Result(native)
    warn([*result.summary.get("machine_warnings", []), *result.summary["warnings"]], depth=4)
    return result


def run(
    scenario: ScenarioLike,
    replicates: int | None = None,
    seed: int | None = None,
    *,
    overrides: Overrides | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: Iterable[int] | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    resume: bool = False,
    report: bool = False,
    checkpoint_every: float = 60,
    progress: Progress = None,
    max_time: float | None = None,
    draws: Tabular = None,
    resample_draws: bool = False,
    weights: str | None = None,
    from_fit: Fitted = None,
) -> Result:
    """Runs every policy's ensemble. The arguments are the flags of `epigrid run`.

    `scenario` may also be a path or a dict. Progress shows on a terminal and in a notebook, unless
    `progress` says otherwise or is a function of the part that is done. Ctrl-C stops the run, and
    with `out` it can then be resumed. So it can after `max_time` seconds, which raise TimeoutError.
    `draws` is a fit's result, a path, a data frame or a dict of columns. Replicate r takes row r,
    unless `resample_draws` or `weights`, a column's name, spreads them over the whole table.
    `from_fit` is a fit's result or its folder. The replicates then go on from its last observation.
    """
    options = _options(
        hardware(backend, threads, devices),
        out,
        force,
        resume,
        report,
        checkpoint_every,
        max_time,
        draws,
        resample_draws,
        weights,
        from_fit,
    )
    native = _scenario(scenario, overrides, replicates, seed)
    return _watched(partial(core.sweep, native, [], 0, _table_file("", None), options), progress)


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    overrides: Overrides | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: Iterable[int] | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    resume: bool = False,
    report: bool = False,
    checkpoint_every: float = 60,
    progress: Progress = None,
    max_time: float | None = None,
    draws: Tabular = None,
    resample_draws: bool = False,
    weights: str | None = None,
    sample: int | None = None,
    points: Tabular = None,
    from_fit: Fitted = None,
) -> Result:
    """Like `run`, at every combination of values, as in {"parameters.beta": [1, 2, 3]}.

    With `sample` it takes so many points, and a tuple such as (0.5, 2) is a range. `points` lists
    them in place of `vary`, as a path, a data frame or a dict of columns.
    """
    if points is not None and (vary or sample is not None):
        raise ValueError("`points` gives all the points, so leave out `vary` and `sample`")
    if sample is not None and not 0 < sample < 2**63:
        raise ValueError(f"sample must be at least 1, not {sample}")
    options = _options(
        hardware(backend, threads, devices),
        out,
        force,
        resume,
        report,
        checkpoint_every,
        max_time,
        draws,
        resample_draws,
        weights,
        from_fit,
    )
    writer = TomlWriter()
    axes = [_axis(writer, key, values, sample is not None) for key, values in (vary or {}).items()]
    native = _scenario(scenario, overrides, replicates, seed).changed([], writer.files)
    listed = _table_file("points", points)
    return _watched(partial(core.sweep, native, axes, sample or 0, listed, options), progress)


def fit(
    scenario: ScenarioLike,
    *,
    model: str = "lattice",
    effective_draws: float = 1000,
    max_simulations: float = 1e7,
    seed: int | None = None,
    overrides: Overrides | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: Iterable[int] | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    resume: bool = False,
    report: bool = False,
    checkpoint_every: float = 60,
    progress: Progress = None,
    max_time: float | None = None,
) -> Result:
    """The posterior of the scenario's `[fit.priors]`, given its data. Heed the warnings."""
    options = _options(
        hardware(backend, threads, devices), out, force, resume, report, checkpoint_every, max_time
    )
    native = _scenario(scenario, overrides, None, seed)
    return _watched(
        partial(core.fit, native, model, effective_draws, max_simulations, options), progress
    )


def optimize(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]],
    *,
    policy: str | None = None,
    limits: str | Iterable[str] = (),
    draws: Tabular = None,
    resample_draws: bool = False,
    weights: str | None = None,
    from_fit: Fitted = None,
    replicates: int | None = None,
    seed: int | None = None,
    overrides: Overrides | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: Iterable[int] | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    resume: bool = False,
    report: bool = False,
    checkpoint_every: float = 60,
    progress: Progress = None,
    max_time: float | None = None,
) -> Result:
    """The values of a policy's keys that make the mean objective least.

    In `vary`, a list has the values to try, and a tuple such as (1, 8) is a range. A limit is as in
    "doses<=2000".
    """
    options = _options(
        hardware(backend, threads, devices),
        out,
        force,
        resume,
        report,
        checkpoint_every,
        max_time,
        draws,
        resample_draws,
        weights,
        from_fit,
    )
    writer = TomlWriter()
    axes = [_axis(writer, key, values, True) for key, values in vary.items()]
    native = _scenario(scenario, overrides, replicates, seed).changed([], writer.files)
    bounds = [limits] if isinstance(limits, str) else list(limits)
    return _watched(partial(core.optimize, native, policy or "", axes, bounds, options), progress)


def threshold(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]],
    *,
    policy: str | None = None,
    precision: float = 0.002,
    max_updates: float = 1e13,
    measure: str = "auto",
    seed: int | None = None,
    overrides: Overrides | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: Iterable[int] | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    resume: bool = False,
    report: bool = False,
    checkpoint_every: float = 60,
    progress: Progress = None,
    max_time: float | None = None,
) -> Result:
    """The value at which one case can start an endless chain, as in {"parameters.beta": (1, 9)}.

    The result's `summary` has "value", "ci_low", "ci_high" and "mean_field". A range that holds no
    threshold raises ValueError.
    """
    if len(vary) != 1:
        raise ValueError("vary: expected one key, with its range")
    ((key, ends),) = vary.items()
    axis = _axis(TomlWriter(), key, ends if isinstance(ends, str) else tuple(ends), True)
    options = _options(
        hardware(backend, threads, devices), out, force, resume, report, checkpoint_every, max_time
    )
    native = _scenario(scenario, overrides, None, seed)
    return _watched(
        partial(
            core.threshold, native, axis, policy or "", precision, max_updates, measure, options
        ),
        progress,
    )
