"""One chart of a result, drawn with matplotlib."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ._extras import optional
from ._tables import Columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Tables = dict[str, Columns]
Summary = dict[str, Any]

# The report's, which colour-blind readers can tell apart.
_COLOURS = ["#555555", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
_DASHES = ["-", ":", "-."]
_MOST_LINES = len(_COLOURS) * len(_DASHES)


def _rows(table: Columns, **wanted: object) -> Columns:
    kept = np.logical_and.reduce([table[name] == value for name, value in wanted.items()])
    return {name: values[kept] for name, values in table.items()}


def _distinct(labels: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(labels))


def _chosen(wanted: str | None, choices: list[str]) -> str:
    if isinstance(wanted, (list, tuple, np.ndarray)):
        raise ValueError("a chart shows one name; plot each by itself, with an `ax` of its own")
    if wanted is not None and wanted not in choices:
        raise ValueError(f"cannot plot {wanted!r}; the choices are {', '.join(choices)}")
    return str(choices[0] if wanted is None else wanted)


def _plain(text: str) -> str:
    """Text that matplotlib shows as it is. It takes $...$ for a formula, and leaves a label that
    starts with _ out of the legend, which a zero-width space before it prevents.
    """
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def _lines(table: Columns, by: list[str]) -> Iterator[tuple[Columns, dict[str, Any]]]:
    """The rows of each combination of those columns, with its label and its style."""
    combinations = _distinct(zip(*(table[name].tolist() for name in by)))
    if len(combinations) > _MOST_LINES:
        raise ValueError(
            f"that would be {len(combinations)} lines, and the limit is {_MOST_LINES}; "
            "choose some from to_xarray() or to_pandas(), or see the report"
        )
    for number, values in enumerate(combinations):
        names = [str(v) if k in ("policy", "status") else f"{k} = {v}" for k, v in zip(by, values)]
        dash, colour = divmod(number, len(_COLOURS))
        label = _plain(", ".join(names))
        style = {"label": label, "color": _COLOURS[colour], "linestyle": _DASHES[dash]}
        yield _rows(table, **dict(zip(by, values))), style


def _time_label(summary: Summary) -> str:
    return f"time ({summary['time_unit']})" if summary.get("time_unit") else "time"


def _curves(ax: Axes, table: Columns, summary: Summary) -> None:
    for rows, style in _lines(table, ["policy"]):
        time, colour = rows["time"], style["color"]
        ax.plot(time, rows["mean"], **style)
        ax.fill_between(time, rows["q025"], rows["q975"], color=colour, alpha=0.2, linewidth=0)
        ax.plot(time, rows["ode"], color=colour, linestyle="--", linewidth=1)
    ax.set(xlabel=_time_label(summary), title="Mean, 95 % of replicates, and the ODE (dashed)")


def _distributions(ax: Axes, table: Columns, what: str) -> None:
    known = table[what][np.isfinite(table[what])]
    bins = np.histogram_bin_edges(known, min(50, max(10, int(np.sqrt(known.size)))))
    for rows, style in _lines(table, ["policy"]):
        if missing := np.count_nonzero(~np.isfinite(rows[what])):
            style["label"] += f" ({missing} with no value)"
        ax.stairs(np.histogram(rows[what][np.isfinite(rows[what])], bins)[0], bins, **style)
    ax.set(xlabel=what, ylabel="replicates")


def _rt(ax: Axes, table: Columns, summary: Summary) -> None:
    for rows, style in _lines(table, ["policy"]):
        ax.plot(rows["time"], rows["rt"], **style)
        if "q025" in rows:
            ax.fill_between(rows["time"], rows["q025"], rows["q975"], alpha=0.2, linewidth=0)
    ax.axhline(1, color="black", linestyle=":", linewidth=1)
    ax.set(xlabel=_time_label(summary), ylabel="Rt")


def _forecast(ax: Axes, table: Columns, summary: Summary, column: str) -> None:
    for rows, style in _lines(_rows(table, column=column), ["policy"]):
        time, colour = rows["time"], style["color"]
        ax.plot(time, rows["q500"], marker="o", markersize=3, **style)
        ax.fill_between(time, rows["q025"], rows["q975"], color=colour, alpha=0.2, linewidth=0)
    title = "Medians, with 95 % prediction intervals"
    ax.set(xlabel=_time_label(summary), ylabel=column, title=title)


def _run(ax: Axes, tables: Tables, summary: Summary, what: str | None) -> None:
    compartments = _distinct(tables["series"]["compartment"])
    flows = _distinct(tables["flows"]["flow"]) if "flows" in tables else []
    metrics = [name for name in tables["replicates"] if name not in ("policy", "replicate")]
    usual = ["I"] if "I" in compartments else flows[:1]
    observed = _distinct(tables["forecast"]["column"]) if "forecast" in tables else []
    rt = ["rt"] if "rt" in tables else []
    what = _chosen(what, _distinct([*observed, *usual, *compartments, *flows, *metrics, *rt]))
    if what in observed:
        _forecast(ax, tables["forecast"], summary, what)
    elif what in compartments:
        _curves(ax, _rows(tables["series"], compartment=what), summary)
        ax.set_ylabel(what)
    elif what in flows:
        _curves(ax, _rows(tables["flows"], flow=what), summary)
        ax.set_ylabel(f"{what} since the time before")
    elif what in metrics:
        _distributions(ax, tables["replicates"], what)
    else:
        _rt(ax, tables["rt"], summary)


def _means(
    ax: Axes, table: Columns, summary: Summary, what: str | None, x: str, by: list[str]
) -> None:
    metrics = [name.removesuffix("_ci_low") for name in table if name.endswith("_ci_low")]
    usual = [name for name in (summary.get("objective"), "infections") if name in metrics]
    what = _chosen(what, _distinct([*usual, *metrics]))
    is_grid = "vary" in summary and not summary.get("points_are_listed")
    for rows, style in _lines(table, by):
        has_order = rows[x].dtype.kind != "U"
        order = np.argsort(rows[x]) if has_order else np.arange(rows[x].size)
        mean = rows.get(f"{what}_mean", rows.get(what, np.empty(0)))[order]
        below, above = mean - rows[f"{what}_ci_low"][order], rows[f"{what}_ci_high"][order] - mean
        if not (is_grid and has_order):
            style["linestyle"] = "none"
        # Rounding can put an end of an interval a hair past its mean.
        margins = np.maximum([below, above], 0)
        across = rows[x][order] if has_order else [_plain(word) for word in rows[x]]
        ax.errorbar(across, mean, margins, marker="o", markersize=4, **style)
    ax.set(xlabel=x, ylabel=what, title="Means, with 95 % intervals")


def _fit(ax: Axes, tables: Tables, summary: Summary, what: str | None) -> None:
    columns = _distinct(tables["predictive"]["column"])
    draws = {**tables.get("r0", {}), **tables["posterior"]}
    rt = ["rt"] if "rt" in tables else []
    what = _chosen(what, _distinct([*columns, *tables["posterior"], *draws, *rt]))
    if what not in columns and what not in draws:
        _rt(ax, tables["rt"], summary)
        return
    if what not in columns:
        known = draws[what][np.isfinite(draws[what])]
        ax.hist(known, 30, color=_COLOURS[1], label="posterior")
        ax.set(xlabel=what, ylabel="draws")
        return
    rows = _rows(tables["predictive"], column=what)
    for band, label, alpha in [("new", "a new outbreak", 0.15), ("fitted", "this outbreak", 0.35)]:
        low, high = rows[f"{band}_q025"], rows[f"{band}_q975"]
        style: dict[str, Any] = {"color": _COLOURS[1], "alpha": alpha, "linewidth": 0}
        ax.fill_between(rows["time"], low, high, label=f"{label}, 95 %", **style)
    ax.plot(rows["time"], rows["observed"], "o", color="black", label="observed")
    ax.set(xlabel=_time_label(summary), ylabel=what)


def _threshold(ax: Axes, levels: Columns, summary: Summary, what: str | None) -> None:
    _chosen(what, ["value"])
    ax.axhspan(summary["ci_low"], summary["ci_high"], alpha=0.2, label="the answer, 95 %")
    margins = [levels["value"] - levels["ci_low"], levels["ci_high"] - levels["value"]]
    ax.errorbar(levels["duration"], levels["value"], margins, fmt="o", label="from runs so long")
    ax.set(xscale="log", xlabel=_time_label(summary), ylabel=summary["key"])


def _draw(ax: Axes, tables: Tables, summary: Summary, what: str | None, x: str | None) -> None:
    if "sweep" in tables:
        key = _chosen(x, list(summary["vary"]))
        others = (
            [] if summary.get("points_are_listed") else [k for k in summary["vary"] if k != key]
        )
        _means(ax, tables["sweep"], summary, what, key, ["policy", *others])
    elif "candidates" in tables:
        _means(ax, tables["candidates"], summary, what, _chosen(x, summary["keys"]), ["status"])
    elif x is not None:
        raise ValueError("`x` is for a sweep or a search, which vary keys")
    elif "posterior" in tables:
        _fit(ax, tables, summary, what)
    elif "levels" in tables:
        _threshold(ax, tables["levels"], summary, what)
    else:
        _run(ax, tables, summary, what)
    ax.set(xlabel=_plain(ax.get_xlabel()), ylabel=_plain(ax.get_ylabel()))
    ax.legend(frameon=False)


def plot(
    tables: Tables, summary: Summary, what: str | None, x: str | None, ax: Axes | None
) -> Axes:
    if ax is not None:
        _draw(ax, tables, summary, what, x)
        return ax
    pyplot = optional("matplotlib.pyplot", "plot")
    new: Axes = pyplot.subplots(layout="constrained")[1]
    try:
        _draw(new, tables, summary, what, x)
    except ValueError:
        pyplot.close(new.figure)  # A notebook would show it, empty.
        raise
    return new
