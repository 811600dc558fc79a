"""Reports on policies: lint, diff, explain and the list of tables."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ..channel.delta import Delta
from ..files.text import counted
from ..policy.checking.explain import Explanation, MoveAccount
from ..policy.checking.lint import LintReport
from ..policy.model import CORNERS
from ..policy.storage.catalog import Listing
from ..studies.comparison import DiffReport
from ..studies.regimes import Entry
from .blocks import Block, Columns, Heading, decimals, files_line, with_margin
from .bounds import capacity_note, xor_caveat

if TYPE_CHECKING:
    from ..studies.paired import Effect, Shift


def lint_report(report: LintReport) -> Iterator[Block]:
    for finding in report.findings:
        colour = "red" if finding.severity == "error" else "yellow"
        yield Heading(f"{finding.place}: {finding.severity} {finding.code}", colour)
        yield f"  {finding.cause}"
        yield f"  fix: {finding.fix}"
    errors = sum(finding.severity == "error" for finding in report.findings)
    warnings = len(report.findings) - errors
    totals = f"{counted(errors, 'error')} and {counted(warnings, 'warning')}"
    yield f"{totals} in {', '.join(report.files) or 'a table made in Python'}"


def diff_report(report: DiffReport) -> Iterator[Block]:
    yield Heading(f"{report.left.name} (left) against {report.right.name} (right)")
    yield "Left. " + files_line(report.left.files)
    yield "Right. " + files_line(report.right.files)
    if report.identical:
        yield "No differences: the two tables do the same."
    if lacking := [
        f"only the {side} has {', '.join(it)}" for side, it in report.only_in.items() if it
    ]:
        yield f"The queue sets differ: {'; '.join(lacking)}. Only shared rows are compared."
    if report.settings:
        rows = [(it.what, it.left or "(none)", it.right or "(none)") for it in report.settings]
        yield from ("", Columns(("setting", "left", "right"), rows))
    if report.cells:
        yield from _changed_cells(report)
    if report.effect:
        yield from _effect(report.effect)


def _changed_cells(report: DiffReport) -> Iterator[Block]:
    headings = ["tx1", "tx2", "SN", "corner", "left", "right"]
    rows = [
        [it.key.tx1, it.key.tx2, str(it.key.sn), it.corner or "all", it.left, it.right]
        for it in report.cells
    ]
    if report.effect:
        headings += ["fires left", "fires right"]
        for row, cell in zip(rows, report.cells, strict=True):
            row += [f"{share:.2%}" for share in report.effect.fired[cell]]
    yield ""
    yield Heading(counted(len({cell.key for cell in report.cells}), "changed cell"))
    yield Columns(headings, rows, numbers_from=6)


def effect_rows(effect: "Effect") -> Iterator[tuple[str, ...]]:
    def row(name: str, it: "Shift", least: int) -> tuple[str, ...]:
        spec = f"z.{decimals(least, it.left, it.right, it.change.margin or it.change.mean)}f"
        return name, f"{it.left:{spec}}", f"{it.right:{spec}}", with_margin(*it.change, f"+{spec}")

    titles = {"throughput": "throughput", "lifetime": "mean lifetime"}
    titles |= {"loss": "share dropped", "on_time": "share on time"}
    for name, title in titles.items():
        shifts = effect.steady_state.get(name) or getattr(effect, name)
        whole = name in ("loss", "on_time") and name not in effect.steady_state
        for user, shift in enumerate(shifts, 1):
            if shift:
                label = f"{title}{' in the whole run' * whole}, user {user}"
                yield row(label, shift, 2 if name == "lifetime" else 4)
    for corner, shift in effect.ceiling.items():
        yield row(f"ceiling toward {corner}", shift, 4)


def _effect(effect: "Effect") -> Iterator[Block]:
    # A plain diff must not wait for the simulator.
    from .runs import (
        delay_caveat,
        growth,
        on_time_limit,
        replay_caveat,
        sent_in_vain,
        still_filling,
    )

    plan = effect.plan
    rows = list(effect_rows(effect))
    rows += [("verdict", *(run.verdict for run in effect.runs), "")] * (not plan.sheds)
    yield ""
    yield Heading(
        ", ".join(
            ["At δ = {}, rates {:.4f}, {:.4f}".format(plan.delta, *plan.rates), *plan.variants]
        )
    )
    yield Columns(("", "left", "right", "change"), rows, numbers_from=1)
    yield (
        f"{len(effect.runs[0].replications)} paired runs of {plan.slots:,} slots on the same "
        "traffic and channel; ± is a 95% confidence interval."
    )
    yield from () if plan.in_same_slot else capacity_note(plan.delta, plan.capacity_name)
    yield from xor_caveat([it.plan.policy for it in effect.runs])
    yield from (
        *on_time_limit(effect.runs[0]),
        *delay_caveat(*(it.plan for it in effect.runs)),
        *replay_caveat(plan),
    )
    for side, run in zip(("left", "right"), effect.runs, strict=True):
        if run.verdict == "unstable" or (run.verdict == "undecided" and not plan.sheds):
            yield f"The {side} is {run.verdict}: {run.verdict_reason}."
        remarks = (*still_filling(run), *growth(run), *sent_in_vain(run))
        yield from (f"On the {side}: {it}" for it in remarks)


def _titled(account: MoveAccount) -> str:
    return account.move + (f" ({account.notation})" if account.notation else "")


def explanation_report(it: Explanation) -> Iterator[Block]:
    yield Heading(f"Row {it.tx1},{it.tx2} at SN{it.sn}: {it.cell}")
    notation = f" ({it.notation})" if it.notation else ""
    sends = [
        f"tx{number} sends {item} from {origin}" if item else f"tx{number} is silent"
        for number, item, origin in zip((1, 2), it.sent, (it.tx1, it.tx2), strict=True)
    ]
    yield f"Origins{notation}: {', '.join(sends)}."
    on = [
        f"{name.upper()} (tx{name[1]} → rx{name[2]})" for name, state in it.links.items() if state
    ]
    yield f"Links on: {', '.join(on) or 'none'}"
    rows = [
        (str(number), state.hears, ", ".join(state.knows) or "-", ", ".join(state.needs) or "-")
        for number, state in enumerate(it.receivers, 1)
    ]
    yield from ("", Columns(("receiver", "hears", "knows", "needs"), rows))
    for move in it.moves:
        where = "" if len(move.corners) == len(CORNERS) else f", at {' and '.join(move.corners)},"
        verdict = "sound with holding" if move.holds else "sound"
        verdict += "" if move.least_wasteful else ", but asks for more than is needed"
        yield ""
        yield Heading(f"{_titled(move)}{where} is {verdict if move.sound else 'undecodable'}")
        yield from (f"  {reason}" for reason in move.reasons)
    yield from ("", Heading("What else could be chosen"))
    for move in (move for move in it.alternatives if move.least_wasteful):
        yield f"  {_titled(move)}" + (", with holding" if move.holds else "")
    if wasteful := [move.move for move in it.alternatives if not move.least_wasteful]:
        yield f"  sound, but asking for more: {', '.join(wasteful)}"
    if not it.alternatives:
        yield "  nothing"
    yield from ("", files_line(it.files))


def listings_report(listings: Sequence[Listing]) -> Iterator[Block]:
    for listing in listings:
        yield Heading(f"{listing.name} ({listing.scheduler})")
        yield f"  {listing.description}"
        if listing.companion_of:
            yield f"  a companion of {listing.companion_of}, so it runs only when named"
        for condition in listing.applies or ("any channel",):
            yield f"  for {condition}"


def ceilings_report(found: Sequence[Entry], delta: Delta) -> Iterator[Block]:
    def role(entry: Entry) -> str:
        listing = entry.listing
        if entry.picked:
            return "picked by --delta"
        if listing.companion_of:
            return f"companion of {listing.companion_of}"
        return "also claims it" if listing.applies else "for any channel"

    rows = [
        (
            it.listing.name,
            role(it),
            *(f"{it.ceiling[at]:.4f}" if it.ceiling else "unsound" for at in CORNERS),
        )
        for it in found
    ]
    yield Heading(f"Tables that apply at δ = {delta}, with their ceilings toward each corner")
    yield Columns(("table", "role", *CORNERS), rows, numbers_from=2)
    yield from capacity_note(delta)
