"""An experiment's data as lines, points or bars."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...studies.paper.lab import Chart
from .style import HATCHES, legend, panels, series_style


def charts_figure(data: pd.DataFrame, charts: Sequence[Chart]) -> Figure:
    small = len(charts) > 2
    size = (2.5, 3.3) if small else ((7.0, 5.2)[len(charts) - 1], 4.4)
    figure, row = panels(len(charts), *size, columns=5)
    names = list(data["series"].unique())
    entries: dict[str, Any] = {}
    for axes, chart in zip(row, charts, strict=True):
        rows = data.dropna(subset=chart.y)
        for column, value in chart.only.items():
            rows = rows[rows[column] == value]
        for at, name in enumerate(names):
            if len(series := rows[rows["series"] == name]):
                entries[name] = _draw(axes, chart, series, at, len(names))
        axes.set(
            xlabel=chart.x_label, ylabel=chart.y_label, yscale="log" if chart.log else "linear"
        )
        axes.set_title(chart.title, fontsize="small")
        if chart.limit is not None:
            axes.axhline(chart.limit, color="black", linestyle=":", linewidth=1)
        if small:
            axes.sharey(row[0])
            axes.set_ylabel("")
            figure.supylabel(chart.y_label, fontsize="medium")
        if pd.api.types.is_integer_dtype(rows[chart.x]):
            axes.xaxis.set_major_locator(MaxNLocator(6 if len(charts) > 1 else 12, integer=True))
    legend(figure, entries, columns=3)
    return figure


def _draw(axes: Axes, chart: Chart, series: pd.DataFrame, index: int, count: int) -> Any:
    style, x, y = series_style(index), series[chart.x], series[chart.y]
    if chart.style == "bars":
        width = 0.8 / count
        shifted = x + width * (index - (count - 1) / 2)
        hatch = HATCHES[index % len(HATCHES)]
        return axes.bar(shifted, y, width, color=style["color"], hatch=hatch, edgecolor="white")
    if chart.margin is None or series[chart.margin].isna().all():  # a curve, not a measurement
        dashes = ("--", ":", "-.")[index % 3]
        return axes.plot(x, y, color="0.25", linestyle=dashes, linewidth=1.1)[0]
    joined = "-" if chart.style == "lines" else "none"
    return axes.errorbar(x, y, series[chart.margin], linestyle=joined, elinewidth=0.7, **style)
