"""One run: its backlog over time, its lifetimes and its XOR sizes."""

from itertools import accumulate
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from ...simulation.result import RunResult
from .style import COLOURS, legend, literal, panels


def run_figure(result: RunResult) -> Figure:
    figure, (backlog, lifetimes, sizes) = panels(3, width=4.2, height=4.0)
    plan, tally = result.plan, result.tally
    history = result.first_history or tally.history
    entries: dict[str, Any] = {}
    for user, dashes in enumerate(("-", "--")):
        style: dict[str, Any] = {"color": COLOURS[user], "linestyle": dashes, "linewidth": 1.1}
        slots, undecoded = history.slots, history.undecoded(user)
        (entries[f"user {user + 1}"],) = backlog.plot(slots[1:], undecoded[1:], **style)
        if bins := tally.lifetimes[user]:
            longest_first = sorted(bins, reverse=True)
            at_least = [
                count / bins.total() for count in accumulate(map(bins.__getitem__, longest_first))
            ]
            lifetimes.plot(longest_first, at_least, drawstyle="steps-post", **style)
            lifetimes.set(xscale="log", yscale="log")
    backlog.set(xlabel="slot", ylabel="bits not yet decoded", ylim=(0, None))
    backlog.xaxis.set_major_formatter(EngFormatter(sep=""))
    lifetimes.set(xlabel="lifetime (slots)", ylabel="share of bits that live at least so long")
    if result.xor_sizes:
        sizes.bar(list(result.xor_sizes), list(result.xor_sizes.values()), color="0.45", log=True)
    sizes.set(xlabel="bits in the XOR", ylabel="signals sent")
    sizes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    rates = "rates {:.4g}, {:.4g}".format(*plan.rates)
    traffic = "backlog {:,}, {:,}".format(*plan.backlog) if plan.backlog else rates
    figure.suptitle(literal(f"{plan.policy.name}, δ = {plan.delta}, {traffic}"))
    legend(figure, entries)
    return figure
