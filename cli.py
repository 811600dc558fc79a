"""The `ici` command: parse options, call the library, print."""

import atexit
import gc
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, NoReturn, Protocol, TypeVar

import typer
from typer import Argument, Option
from typer.core import TyperGroup

import ici
from ici.engine.files import values
from ici.engine.report import terminal
from ici.engine.report.blocks import Block, markdown
from ici.engine.report.targets import figure_path

FOUND_SOMETHING, BAD_INPUT, INTERRUPTED = 1, 2, 130


class _Commands(TyperGroup):
    """Turns whatever a user can get wrong into a line on stderr and an exit status."""

    def main(self, *args: Any, **kwargs: Any) -> NoReturn:
        kwargs["standalone_mode"] = False
        with terminal.speaking():
            try:
                sys.exit(super().main(*args, **kwargs))
            except typer.TyperException as error:
                terminal.tell("error", error.format_message())
            except ici.InputError as error:
                terminal.tell("error", str(error))
                if isinstance(error, ici.UnsoundPolicyError):
                    sys.exit(FOUND_SOMETHING)
            except OSError as error:
                terminal.tell("error", f"{error.filename or 'output'}: {error.strerror or error}")
        sys.exit(BAD_INPUT)


app = typer.Typer(cls=_Commands, add_completion=False, pretty_exceptions_enable=False)


def _whole(text: str) -> int:
    try:
        return values.count("it", text, -(10**20), 10**20)
    except ici.InputError:
        raise typer.BadParameter(f"{text!r} is not a whole number") from None


def _count(help: str, panel: str | None = None, metavar: str = "N") -> Any:
    return Option(help=help, metavar=metavar, parser=_whole, rich_help_panel=panel)


def _option(help: str, metavar: str, panel: str | None = None, *names: str) -> Any:
    return Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


def _flag(name: str, help: str, panel: str | None = None) -> Any:
    return Option(name, help=help, metavar=" ", rich_help_panel=panel)


POLICY, TRAFFIC, LENGTH = "Policy and channel", "Traffic", "Length and seed"
PROTOCOL, OUTPUT = "Protocol variants", "Output"

TableOption = Annotated[str | None, _option("A grid, or the name of a bundled one.", "T", POLICY)]
PolicyFile = Annotated[
    Path | None, _option("The JSON to use in place of the grid's own.", "FILE", POLICY, "--policy")
]
DeltaOption = Annotated[
    str | None,
    _option("Erasure probability: one value, four (11,12,21,22), or d11=…,d12=…", "D", POLICY),
]
ChannelFile = Annotated[Path | None, _option("Replay measured link states.", "FILE", POLICY)]
NoLint = Annotated[bool, _flag("--no-lint", "Run an unsound table anyway.", POLICY)]
RatesOption = Annotated[str | None, _option("Arrival rates, in bits a slot.", "L1,L2", TRAFFIC)]
Corner = Annotated[str | None, _option("The corner to aim at. Default: C.", "A|B|C", TRAFFIC)]
Load = Annotated[float | None, _option("Share of the way to it. Default: 0.9.", "F", TRAFFIC)]
Slots = Annotated[int | None, _count("Slots in a run. Default: 200,000.", LENGTH)]
Drain = Annotated[int | None, _count("Last slots without arrivals. Default: √N.", LENGTH, "B")]
Seed = Annotated[int, _count("The same seed gives the same result.", LENGTH)]
Jobs = Annotated[int | None, _count("Most workers to use. Default: all cores.", LENGTH)]
UseCorner = Annotated[
    str | None, _option("Apply this corner's flexible choices at any rates.", "A|B|C", PROTOCOL)
]
MaxXor = Annotated[int | None, _count("Never XOR more than K bits.", PROTOCOL, "K")]
Plot = Annotated[Path | None, _option("Draw it, as .png, .svg or .pdf.", "FILE", OUTPUT)]
Json = Annotated[bool, _flag("--json", "Print one JSON object.", OUTPUT)]
OutFolder = Annotated[Path, _option("The folder to write to.", "DIR", OUTPUT)]


class _Result(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


Result = TypeVar("Result", bound=_Result)


def _print(result: Result, report: Callable[[Result], Iterable[Block]], as_json: bool) -> None:
    if as_json:
        terminal.show_json(result.to_dict())
    else:
        terminal.show(report(result))


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, _flag("--version", "Print the version.")] = False,
) -> None:
    """Simulate, check and derive control tables for two-user intermittent interference networks.

    Start with: ici run --table regime_low.csv
    """
    if version or context.invoked_subcommand is None:
        print(f"ici {ici.__version__}" if version else context.get_help())
        raise typer.Exit


@app.command()
def run(
    table: TableOption = None,
    delta: DeltaOption = None,
    channel: ChannelFile = None,
    policy_file: PolicyFile = None,
    no_lint: NoLint = False,
    rates: RatesOption = None,
    corner: Corner = None,
    load: Load = None,
    rate_schedule: Annotated[
        Path | None, _option("Changing rates: a CSV of start,rate1,rate2.", "FILE", TRAFFIC)
    ] = None,
    arrivals: Annotated[
        Path | None, _option("Replay counts: a CSV of tx1,tx2.", "FILE", TRAFFIC)
    ] = None,
    backlog: Annotated[
        str | None, _option("Put in all bits at slot 0, and time them.", "K1,K2", TRAFFIC)
    ] = None,
    slots: Slots = None,
    drain: Drain = None,
    seed: Seed = 0,
    replications: Annotated[int, _count("Runs, for 95% confidence intervals.", LENGTH)] = 1,
    jobs: Jobs = None,
    backlog_limit: Annotated[
        int | None, _count("Stop at this backlog. Default: 2,000,000.", LENGTH)
    ] = None,
    update_interval: Annotated[
        int | None, _count("Announce arrivals every L slots.", PROTOCOL, "L")
    ] = None,
    pause: Annotated[int | None, _count("Slots to drain when the rates change.", PROTOCOL)] = None,
    use_corner: UseCorner = None,
    max_xor: MaxXor = None,
    epsilon: Annotated[
        float | None, _option("Share that may stay undecoded. Default: 0.01.", "E", OUTPUT)
    ] = None,
    trace: Annotated[
        Path | None, _option("Write every slot as JSON Lines.", "FILE", OUTPUT)
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Simulate a table, and decode every bit at its receiver."""
    from ici.engine.report.runs import run_report

    plot = plot and figure_path(plot)
    try:
        with terminal.progress("simulating") as progress:
            result = ici.run(
                table,
                delta,
                policy_file=policy_file,
                lint=not no_lint,
                replications=replications,
                jobs=jobs,
                trace=trace,
                progress=progress,
                rates=rates,
                corner=corner,
                load=load,
                slots=slots,
                drain=drain,
                seed=seed,
                epsilon=epsilon,
                update_interval=update_interval,
                rate_schedule=rate_schedule,
                pause=pause,
                backlog=backlog,
                use_corner=use_corner,
                max_xor=max_xor,
                channel=channel,
                arrivals=arrivals,
                backlog_limit=backlog_limit,
            )
    except ici.RunInterrupted as interruption:
        _print(interruption.result, run_report, as_json)
        raise typer.Exit(INTERRUPTED) from None
    _print(result, run_report, as_json)
    if plot:
        ici.plot(result, plot)


@app.command()
def lint(
    targets: Annotated[list[str], Argument(help="Grids, JSON files, folders or bundled names.")],
    policy_file: PolicyFile = None,
    strict: Annotated[bool, _flag("--strict", "Count warnings as errors.")] = False,
    as_json: Json = False,
) -> None:
    """Check tables: that they are complete, and that every cell can be decoded."""
    from ici.engine.report.policies import lint_report

    report = ici.lint(*targets, policy_file=policy_file, strict=strict)
    _print(report, lint_report, as_json)
    raise typer.Exit(0 if report.ok else FOUND_SOMETHING)


@app.command()
def diff(
    left: Annotated[str, Argument(help="A table.")],
    right: Annotated[str, Argument(help="The table to compare it with.")],
    delta: Annotated[str | None, _option("Also run both on this channel.", "D", POLICY)] = None,
    policy_file: PolicyFile = None,
    left_policy: Annotated[Path | None, _option("The same, on the left.", "FILE", POLICY)] = None,
    right_policy: Annotated[Path | None, _option("The same, on the right.", "FILE", POLICY)] = None,
    rates: RatesOption = None,
    corner: Corner = None,
    load: Load = None,
    slots: Slots = None,
    drain: Drain = None,
    seed: Annotated[int | None, _count("Default: 0.", LENGTH)] = None,
    replications: Annotated[int | None, _count("Paired runs. Default: 8.", LENGTH)] = None,
    jobs: Jobs = None,
    plot: Plot = None,
    as_markdown: Annotated[bool, _flag("--markdown", "Print Markdown.", OUTPUT)] = False,
    as_json: Json = False,
) -> None:
    """Compare what two policies do."""
    from ici.engine.report.policies import diff_report

    if as_markdown and as_json:
        raise ici.InputError("give --json or --markdown, not both")
    plot = plot and figure_path(plot)
    with terminal.progress("comparing") as progress:
        report = ici.diff(
            left,
            right,
            delta,
            left_policy_file=left_policy or policy_file,
            right_policy_file=right_policy or policy_file,
            replications=replications,
            jobs=jobs,
            progress=progress,
            rates=rates,
            corner=corner,
            load=load,
            slots=slots,
            drain=drain,
            seed=seed,
        )
    if as_markdown:
        print(markdown(diff_report(report)), end="")
    else:
        _print(report, diff_report, as_json)
    if plot:
        ici.plot(report, plot)
    raise typer.Exit(0 if report.identical else FOUND_SOMETHING)


@app.command()
def explain(
    table: Annotated[str, Argument(help="A grid, or the name of a bundled one.")],
    tx1: Annotated[str, Argument(help="The queue that transmitter 1 sends from.")],
    tx2: Annotated[str, Argument(help="The queue that transmitter 2 sends from.")],
    sn: Annotated[str, Argument(help="The situation number, 1 to 16.")],
    policy_file: PolicyFile = None,
    as_json: Json = False,
) -> None:
    """Explain one cell: who hears what, why the move is sound, and what else would be."""
    from ici.engine.report.policies import explanation_report

    _print(ici.explain(table, tx1, tx2, sn, policy_file=policy_file), explanation_report, as_json)


@app.command()
def tables(as_json: Json = False) -> None:
    """List the bundled policies and the channels that they are meant for."""
    from ici.engine.policy.catalog import listings
    from ici.engine.report.policies import listings_report

    if as_json:
        terminal.show_json({"tables": [listing.to_dict() for listing in listings()]})
    else:
        terminal.show(listings_report(listings()))


@app.command()
def new(
    name: Annotated[Path, Argument(help="The name of the copy, perhaps with a folder.")],
    source: Annotated[
        str | None, _option("The table to copy. Default: regime_low.", "T", POLICY, "--from")
    ] = None,
    policy_file: PolicyFile = None,
    xlsx: Annotated[bool, _flag("--xlsx", "A workbook with drop-down lists.", OUTPUT)] = False,
    as_json: Json = False,
) -> None:
    """Copy a policy to edit. Nothing is overwritten."""
    files = [str(path) for path in ici.new(name, source, xlsx=xlsx, policy_file=policy_file)]
    if as_json:
        terminal.show_json({"files": files})
    else:
        terminal.show([f"Wrote {', '.join(files)}"])


@app.command()
def bound(
    delta: DeltaOption = None,
    table: TableOption = None,
    policy_file: PolicyFile = None,
    as_json: Json = False,
) -> None:
    """Compute the outer bound, and a table's ceiling under it, without simulating."""
    from ici.engine.report.studies import bound_report

    _print(ici.bound(delta, table, policy_file=policy_file), bound_report, as_json)


@app.command()
def synth(
    out: Annotated[Path, _option("The grid to write, .csv or .xlsx.", "FILE", OUTPUT)],
    delta: DeltaOption = None,
    source: Annotated[
        str | None, _option("Use this table's queues, not the paper's.", "T", POLICY, "--from")
    ] = None,
    hold: Annotated[bool, _flag("--hold", "Allow held cells.", POLICY)] = False,
    adaptive: Annotated[bool, _flag("--adaptive", "Write the adaptive table.", POLICY)] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    as_json: Json = False,
) -> None:
    """Derive an editable policy for any channel."""
    from ici.engine.report.studies import synthesis_report

    with terminal.progress("tuning") as progress:
        result = ici.synth(
            delta,
            out,
            hold=hold,
            adaptive=adaptive,
            source=source,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    _print(result, synthesis_report, as_json)


@app.command()
def region(
    table: Annotated[list[str] | None, _option("A table; may be repeated.", "T", POLICY)] = None,
    delta: DeltaOption = None,
    policy_file: PolicyFile = None,
    test: Annotated[str, _option("The test of stability.", "strict|paper", "Search")] = "strict",
    epsilon: Annotated[
        float | None, _option("Its ε. Default: 0.002 if strict, else 0.01.", "E", "Search")
    ] = None,
    rays: Annotated[int, _count("Directions to search.", "Search")] = 13,
    steps: Annotated[int, _count("Bisection steps on each.", "Search")] = 9,
    replications: Annotated[int, _count("Independent bisections on each.", "Search")] = 4,
    slots: Slots = None,
    drain: Drain = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    use_corner: UseCorner = None,
    max_xor: MaxXor = None,
    plot: Plot = None,
    zones: Annotated[bool, _flag("--zones", "Draw the five zones too.", OUTPUT)] = False,
    as_json: Json = False,
) -> None:
    """Find the stability region by simulation."""
    from ici.engine.report.studies import region_report

    if zones and not plot:
        raise ici.InputError("--zones needs --plot")
    plot = plot and figure_path(plot)
    with terminal.progress("searching") as progress:
        result = ici.region(
            table or (),
            delta,
            test=test,
            epsilon=epsilon,
            rays=rays,
            steps=steps,
            replications=replications,
            slots=slots,
            drain=drain,
            seed=seed,
            use_corner=use_corner,
            max_xor=max_xor,
            policy_file=policy_file,
            jobs=jobs,
            progress=progress,
        )
    _print(result, region_report, as_json)
    if plot:
        ici.plot(result, plot, zones=zones)


@app.command()
def sweep(
    study: Annotated[Path, Argument(help="The study's JSON file.")],
    out: OutFolder,
    jobs: Annotated[int | None, _count("Most runs at a time. Default: all cores.")] = None,
    scheduler: Annotated[str | None, _option("Run on this Dask scheduler.", "ADDRESS")] = None,
    as_json: Json = False,
) -> None:
    """Run a grid of settings into DIR/results.csv. The same command resumes it."""
    from ici.engine.report.studies import sweep_report

    try:
        with terminal.progress("sweeping") as progress:
            result = ici.sweep(study, out, jobs=jobs, scheduler=scheduler, progress=progress)
    except KeyboardInterrupt:
        terminal.tell("note", "interrupted; finished runs are kept, and the same command resumes")
        raise
    _print(result, sweep_report, as_json)
    raise typer.Exit(FOUND_SOMETHING if result.failures else 0)


@app.command()
def reproduce(
    out: OutFolder,
    quick: Annotated[bool, _flag("--quick", "A rough run, in under a minute.", LENGTH)] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    as_json: Json = False,
) -> None:
    """Run the paper's experiments again, and write DIR/index.html."""
    from ici.engine.report.studies import reproduction_report

    with terminal.progress("experiments") as progress:
        result = ici.reproduce(out, quick=quick, seed=seed, jobs=jobs, progress=progress)
    _print(result, reproduction_report, as_json)


@app.command()
def transfer(
    file1: Annotated[Path, Argument(help="The file for receiver 1.")],
    file2: Annotated[Path, Argument(help="The file for receiver 2.")],
    out: OutFolder,
    table: TableOption = None,
    delta: DeltaOption = None,
    channel: ChannelFile = None,
    policy_file: PolicyFile = None,
    no_lint: NoLint = False,
    packet_size: Annotated[int, _count("Bytes in a packet.", PROTOCOL)] = 1024,
    use_corner: UseCorner = None,
    max_xor: MaxXor = None,
    slots: Annotated[int | None, _count("Give up after this many slots.", LENGTH)] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Send two real files over the simulated channel, to DIR/rx1 and DIR/rx2."""
    from ici.engine.report.runs import transfer_report

    with terminal.progress("sending") as progress:
        result = ici.transfer(
            file1,
            file2,
            out,
            table,
            delta,
            packet_size=packet_size,
            policy_file=policy_file,
            lint=not no_lint,
            progress=progress,
            channel=channel,
            use_corner=use_corner,
            max_xor=max_xor,
            slots=slots,
            seed=seed,
        )
    _print(result, transfer_report, as_json)
    if not result.ok:
        terminal.tell("error", "a receiver could not rebuild its file, so nothing was written")
        raise typer.Exit(FOUND_SOMETHING)


def main() -> None:
    # Imports make many objects and little garbage. Collecting less often, and not at all on the
    # way out, saves a fifth of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    app(prog_name="ici")
