"""The studies, with the flags of their commands as arguments."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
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


def _options(arguments: Mapping[str, Any]) -> core.RunOptions:
    """The options that all studies share, out of a study's arguments by their names."""
    max_time, from_fit = arguments["max_time"], arguments.get("from_fit")
    machine = hardware(arguments["backend"], arguments["threads"], arguments["devices"])
    if max_time is not None and not max_time > 0:
        raise ValueError(f"max_time must be a number of seconds above 0, not {max_time}")
    return core.RunOptions(
        machine,
        os.fspath(arguments["out"] or ""),
        bool(arguments["force"]),
        bool(arguments["resume"]),
        bool(arguments["report"]),
        arguments["checkpoint_every"],
        max_time or 0,
        _table_file("draws", arguments.get("draws")),
        bool(arguments.get("resample_draws")),
        arguments.get("weights") or "",
        os.fspath(from_fit.folder if isinstance(from_fit, Result) else from_fit or ""),
    )


def _scenario(arguments: Mapping[str, Any]) -> core.Scenario:
    overrides = dict(arguments["overrides"] or {})
    for name in ("replicates", "seed"):
        if arguments.get(name) is not None:
            overrides[f"run.{name}"] = arguments[name]
    return native_of(arguments["scenario"], overrides)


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


def _study(
    study: Callable[..., core.Results],
    arguments: Mapping[str, Any],
    *own: object,
    files: Sequence[core.File] = (),
) -> Result:
    """Calls a native study with the scenario, its `own` arguments and the shared options.

    `arguments` are the `locals()` of the public function. `files` are the arrays that `own` names.
    """
    options, scenario, progress = _options(arguments), _scenario(arguments), arguments["progress"]
    if files:
        scenario = scenario.changed([], list(files))
    line = ProgressLine()
    if not callable(progress):
        progress = line if (is_watched() if progress is None else progress) else lambda _: None
    try:
        native = study(scenario, *own, options, progress)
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
    return _study(core.sweep, locals(), [], 0, _table_file("", None))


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
    writer = TomlWriter()
    axes = [_axis(writer, key, values, sample is not None) for key, values in (vary or {}).items()]
    listed = _table_file("points", points)
    return _study(core.sweep, locals(), axes, sample or 0, listed, files=writer.files)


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
    return _study(core.fit, locals(), model, effective_draws, max_simulations)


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
    writer = TomlWriter()
    axes = [_axis(writer, key, values, True) for key, values in vary.items()]
    bounds = [limits] if isinstance(limits, str) else list(limits)
    return _study(core.optimize, locals(), policy or "", axes, bounds, files=writer.files)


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
    """The value at which one case can start an unending chain, as in {"parameters.beta": (1, 9)}.

    The result's `summary` has "value", "ci_low", "ci_high" and "mean_field". A range that holds no
    threshold raises ValueError.
    """
    if len(vary) != 1:
        raise ValueError("vary: expected one key, with its range")
    ((key, ends),) = vary.items()
    axis = _axis(TomlWriter(), key, ends if isinstance(ends, str) else tuple(ends), True)
    return _study(core.threshold, locals(), axis, policy or "", precision, max_updates, measure)
