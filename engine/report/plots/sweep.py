"""A sweep's summary as curves with error bars. An unstable point is marked, and never joined."""

import logging
import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter
from pandas.api.types import is_numeric_dtype

from ...channel.delta import LINK_NAMES
from ...files.text import counted
from ...kernel.machine import Array
from ...simulation.planning.options import in_words
from ...studies.sweeps.series import Curves, curves, setting_words, value_text
from ...studies.sweeps.summary import Summary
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
    "capacity": "capacity (share of the bound)",
    "delta": "erasure probability δ",
    "burst": "mean outage (slots)",
    "rate": "arrival rate{} (bits per slot)",
    "throughput": "throughput{} (bits per slot)",
    "decoded_share": "share decoded{}",
    "lifetime_mean": "mean lifetime{} (slots)",
    "lifetime_steady": "steady-state lifetime{} (slots)",
    "lifetime_max": "longest lifetime{} (slots)",
    "lifetime_p50": "median lifetime{} (slots)",
    "lifetime_p99": "99th percentile lifetime{} (slots)",
    "completion_slots": "completion time (slots)",
    "max_xor": "most bits in an XOR",
    "feedback_delay": "feedback delay (slots)",
    "buffer": "buffer (items)",
    "deadline": "deadline (slots)",
    "loss": "share dropped{}",
    "on_time": "share on time{}",
}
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


def sweep_picture(found: Summary, x: str | None, y: str | None, yscale: str | None) -> Picture:
    drawn = curves(found, x, y)
    others = (setting_words(*it) for it in drawn.fixed.items() if not in_words(dict([it])))
    return Picture(
        {"curves": partial(_curves, drawn, yscale)},
        (6.0, 4.2),
        " ".join(others).rstrip(","),
        variants=in_words(drawn.fixed) + [_RATES_DIFFER] * drawn.rates_differ,
        keeps_title=bool(drawn.fixed.keys() & _OTHER_LINKS),
    )


def _curves(found: Curves, yscale: str | None, axes: Axes, notes: Notes) -> None:
    every = pd.concat(found.rows.values())
    # A setting such as "no limit" has no place on a numeric axis.
    numeric = is_numeric_dtype(every[found.x]) and every[found.x].notna().all()
    ordered = every[found.x].sort_values() if is_numeric_dtype(every[found.x]) else every[found.x]
    ticks = (
        [] if numeric else list(dict.fromkeys(map(partial(value_text, column=found.x), ordered)))
    )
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
        marks |= _series(axes, notes, label, x, rows, found.y, style)
        if found.y == "boundary":
            marks |= _ceiling(axes, notes, label, x, rows, style)
    if len(found.rows) == 1:
        notes.legend.clear()
    notes.legend |= marks
    if ticks:
        axes.set_xticks(range(len(ticks)), list(map(notes.worded, ticks)))
        axes.set_xlim(-0.5, len(ticks) - 0.5)
    if lacking := int(every[found.y].isna().sum()):
        log.warning(f"{counted(lacking, 'setting')} without a value of {found.y} cannot be drawn")
    whole = " or ".join(sorted(set(every["relative_to"].replace("bound", "outer bound"))))
    x_label, y_label = (_label(it).replace("WHOLE", whole) for it in (found.x, found.y))
    axes.set(xlabel=x_label, ylabel=y_label)
    is_wide = 0 < _LOG_SPAN * every[found.y].min() < every[found.y].max()
    if yscale == "log" or (not yscale and is_wide and found.y.startswith(_OVER_DECADES)):
        if zeros := int((every[found.y] <= 0).sum()):
            log.warning(f"a log axis leaves out {counted(zeros, 'value')} of 0")
        for line in axes.lines[callers_lines:]:
            line.set_ydata(np.ma.masked_less_equal(np.asarray(line.get_ydata(), float), 0))
        axes.set_yscale("log", nonpositive="clip")  # a bar that reaches 0 runs to the edge
        axes.yaxis.set_major_locator(
            LogLocator(subs=(1, 3) if every[found.y].max() < 1000 * every[found.y].min() else (1,))
        )
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.yaxis.set_minor_formatter(NullFormatter())


def _ceiling(
    axes: Axes, notes: Notes, label: str, x: Array, rows: pd.DataFrame, style: dict[str, Any]
) -> dict[str, Line2D]:
    y = rows["ceiling"].to_numpy(float, na_value=np.nan)
    look: dict[str, Any] = {"marker": "_", "markersize": 9, "linewidth": 1.1}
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
    notes.legend[label] = axes.errorbar(x, joined, bars, elinewidth=0.7, capsize=2, **style)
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
        if which.any():
            axes.plot(x[which], y[which], **style | look)
            marks[words] = Line2D([], [], **_NEUTRAL | look)
    return marks
