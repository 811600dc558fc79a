"""A sweep's summary as curves with error bars. An unstable point is marked, and never joined."""

import logging
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter
from pandas.api.types import is_numeric_dtype

from ...channel.delta import LINK_NAMES
from ...files.findings import InputError, option
from ...files.text import counted
from ...kernel.machine import Array
from ...simulation.planning.options import OPTIONS, in_words
from ...studies.sweeps.series import RATES, Curves, curves, setting_words, value_text
from ...studies.sweeps.summary import Summary
from ..targets import Scales
from .picture import Notes, Picture
from .style import series_style

log = logging.getLogger("ici")

_LOG_SPAN = 20
_OVER_DECADES = ("lifetime", "completion", "largest_xor", "loss")  # figures that suit a log axis
_OTHER_LINKS = {"burst", "correlation", "model_file", "channel_file"}
_RATES_DIFFER = "one load is other rates on each curve"
_LABELS = {
    "load": "load (share of the WHOLE)",
    "ceiling": "ceiling (share of the bound)",
    "boundary": "boundary (share of the bound)",
    "capacity": "CAPACITY (share of the bound)",
    "rate_sum": "sum of the rates (bits per slot)",
    "delta": "erasure probability δ",
    "rate": "rate{} (bits per slot)",
    "throughput": "throughput{} (bits per slot)",
    "decoded_share": "share decoded{}",
    "lifetime_mean": "mean lifetime{} (slots)",
    "lifetime_steady": "steady-state lifetime{} (slots)",
    "lifetime_max": "longest lifetime{} (slots)",
    "lifetime_p50": "median lifetime{} (slots)",
    "lifetime_p99": "99th percentile lifetime{} (slots)",
    "completion_slots": "completion time (slots)",
    "loss": "share dropped{}",
    "on_time": "share on time{}",
} | {name: it.label for name, it in OPTIONS.items() if it.label}
_UNSTABLE: dict[str, Any] = {"marker": "x", "markersize": 8, "linestyle": "none"}
_OF_ITS_SERIES: dict[str, Any] = {"markersize": 3.5, "linestyle": "none"}
_NEUTRAL: dict[str, Any] = {"color": "0.2", "marker": "o"}
_UNDECIDED: dict[str, Any] = {"markerfacecolor": "white", "linestyle": "none", "zorder": 3}


def _label(column: str) -> str:
    if column in LINK_NAMES:
        return rf"erasure probability $\delta_{{{column[1:]}}}$"
    user = re.search(r"(?<=[a-z])[12](?=_|$)", column)
    name = column[: user.start()] + column[user.end() :] if user else column
    return (
        _LABELS[name].format(f", user {user[0]}" if user else "")
        if name in _LABELS
        else column.replace("_", " ")
    )


def sweep_picture(found: Summary, x: str | None, y: str | None, scales: Scales) -> Picture:
    drawn = curves(found, x, y)
    others = (setting_words(*it) for it in drawn.fixed.items() if not in_words(dict([it])))
    return Picture(
        {"curves": partial(_curves, drawn, scales)},
        (6.0, 4.2),
        " ".join(others).rstrip(","),
        variants=in_words(drawn.fixed) + [_RATES_DIFFER] * drawn.rates_differ,
        keeps_title=bool(drawn.fixed.keys() & _OTHER_LINKS),
    )


def _axis_labels(found: Curves, every: pd.DataFrame) -> Iterator[str]:
    has_memory = every[["burst", "model_file", "channel_file"]].notna().any(axis=1)
    capacity = "tight bound" if (has_memory & every["feedback_delay"].gt(1)).any() else "capacity"
    words = {"bound": "outer bound", "capacity": capacity}
    whole = " or ".join(sorted({words[it] for it in every["relative_to"]}))
    for column in (found.x, found.y):
        label = _label(column).replace("WHOLE", whole).replace("CAPACITY", capacity)
        if column in RATES and found.y not in RATES and every["boundary"].notna().all():
            label = f"user {column[-1]}'s share of the traffic"
        yield (
            label.replace(" (share of the bound", "\n(share of each channel's own bound")
            if found.bounds_differ
            else label
        )


def _log_axis(axes: Axes, name: str, values: "pd.Series[float]", lines: Sequence[Line2D]) -> None:
    if zeros := int((values <= 0).sum()):
        log.warning(f"a log axis leaves out {counted(zeros, 'value')} of 0")
    for line in lines:
        data = np.asarray(line.get_data()["xy".index(name)], float)
        line.set(**{f"{name}data": np.ma.masked_less_equal(data, 0)})
    set_scale, axis = (
        (axes.set_xscale, axes.xaxis) if name == "x" else (axes.set_yscale, axes.yaxis)
    )
    set_scale("log", nonpositive="clip")  # a bar that reaches 0 runs to the edge
    axis.set_major_locator(LogLocator(subs=(1, 3) if values.max() < 1000 * values.min() else (1,)))
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_formatter(NullFormatter())


def _curves(found: Curves, scales: Scales, axes: Axes, notes: Notes) -> None:
    every = pd.concat(found.rows.values())
    # A setting such as "no limit" has no place on a numeric axis.
    numeric = is_numeric_dtype(every[found.x]) and every[found.x].notna().all()
    ordered = every[found.x].sort_values() if is_numeric_dtype(every[found.x]) else every[found.x]
    ticks = (
        [] if numeric else list(dict.fromkeys(map(partial(value_text, column=found.x), ordered)))
    )
    if scales[0] == "log" and not numeric:
        raise InputError(f"{option('xscale')} log needs numbers, and {found.x} has {ticks[-1]}")
    is_wide = 0 < _LOG_SPAN * every[found.y].min() < every[found.y].max()
    yscale = scales[1] or ("log" if is_wide and found.y.startswith(_OVER_DECADES) else "linear")
    logarithmic = {
        name: column
        for name, column, scale in (("x", found.x, scales[0]), ("y", found.y, yscale))
        if scale == "log"
    }
    marks: dict[str, Any] = {}
    callers_lines = len(axes.lines)
    for at, (label, rows) in enumerate(found.rows.items()):
        x = (
            rows[found.x].to_numpy(float)
            if numeric
            else np.array([ticks.index(value_text(it, found.x)) for it in rows[found.x]])
        )
        style = series_style(at) | (
            {} if is_numeric_dtype(every[found.x]) else {"linestyle": "none"}
        )
        seen = rows[found.y].notna() & rows[list(logarithmic.values())].gt(0).all(axis=1)
        marks |= _series(axes, notes, label, x, rows, found.y, style, seen.to_numpy(bool))
        ceilings = rows.get("ceiling" if found.y == "boundary" else f"{found.y}_ceiling")
        if ceilings is not None and ceilings.notna().any():
            marks |= _ceiling(axes, notes, label, x, ceilings, style)
    if len(found.rows) == 1:
        notes.legend.clear()
    notes.legend |= marks
    if ticks:
        axes.set_xticks(range(len(ticks)), list(map(notes.worded, ticks)))
        axes.set_xlim(-0.5, len(ticks) - 0.5)
    if lacking := int(every[found.y].isna().sum()):
        log.warning(f"{counted(lacking, 'setting')} without a value of {found.y} cannot be drawn")
    x_label, y_label = _axis_labels(found, every)
    axes.set(xlabel=x_label, ylabel=y_label)
    for name, column in logarithmic.items():
        _log_axis(axes, name, every[column], axes.lines[callers_lines:])


def _ceiling(
    axes: Axes,
    notes: Notes,
    label: str,
    x: Array,
    shares: "pd.Series[float]",
    style: dict[str, Any],
) -> dict[str, Line2D]:
    y = shares.to_numpy(float, na_value=np.nan)
    look: dict[str, Any] = {"marker": "1", "markersize": 11, "linewidth": 1.1}
    look["linestyle"] = "none" if style["linestyle"] == "none" else ":"
    axes.plot(x, y, color=style["color"], **look)
    notes.data(f"{label} ceiling", x=x, y=y)
    return {"ceiling": Line2D([], [], color="0.3", **look)}


def _series(
    axes: Axes,
    notes: Notes,
    label: str,
    x: Array,
    rows: pd.DataFrame,
    name: str,
    style: dict[str, Any],
    seen: Array,
) -> dict[str, Line2D]:
    """Returns the marks that it used, for the legend."""
    y = rows[name].to_numpy(float, na_value=np.nan)
    error = rows.get(f"{name}_high", rows[name]).to_numpy(float, na_value=np.nan) - y
    has_verdict = (
        rows[["backlog1", "buffer"]].isna().all(axis=1) & rows["discard_late"].eq(False)
    ).to_numpy(bool)
    unstable = (rows["unstable"] > 0).to_numpy()
    failing = ((rows["no_verdict"] > 0) & (rows["fails_epsilon_test"] > 0)).to_numpy() & ~unstable
    undecided = (rows["undecided"] > 0).to_numpy() & has_verdict & ~unstable
    apart = unstable | failing
    below = y - rows.get(f"{name}_low", rows[name]).to_numpy(float, na_value=np.nan)
    joined, bars = np.where(apart, np.nan, y), np.nan_to_num([below, error]).clip(0)
    curve = axes.errorbar(x, joined, bars, elinewidth=0.7, capsize=2, **style)
    notes.legend |= {label: curve} if seen.any() else {}
    notes.data(label, x=x, y=joined, error=error, unstable=np.where(apart, y, np.nan))
    if apart.any():  # in grey, a cross alone would not say whose it is
        axes.plot(x[apart], y[apart], **style | _OF_ITS_SERIES)
    marks = {}
    for words, which, look in (
        ("unstable", unstable, _UNSTABLE),
        ("fails the test at ε", failing, _UNSTABLE | {"marker": "+"}),
        ("undecided", undecided, _UNDECIDED),
        ("unsure", (rows["unsure"] > 0).to_numpy(), _UNDECIDED),
    ):
        if (which & seen).any():
            axes.plot(x[which], y[which], **style | look)
            marks[words] = Line2D([], [], **_NEUTRAL | look)
    return marks
