"""The options that shape one simulation, each declared once: its type, its check and its help.

The command line, `Plan.to_dict` and a sweep's columns are all made from these declarations. A
new option also needs a field in `Plan` and an entry in the study schema, which a test demands.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from ...channel.delta import DeltaLike, per_link
from ...files import values
from ...files.findings import InputError, quoted
from ...files.output import PathLike
from ...files.spelling import option

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ...channel.recordings.read import Recording

    Recorded = PathLike | ArrayLike | Recording | None  # a DataFrame is like an array

DEFAULT_SLOTS = 200_000
PRECISION_SLOTS = 100_000_000  # the default of the most slots to run for a precision
DEFAULT_LOAD = 0.9
DEFAULT_EPSILON = 0.01
DEFAULT_BACKLOG_LIMIT = 2_000_000
MAX_SLOTS = 10**12
MAX_RATE = 100
MAX_BACKLOG = 5_000_000  # for each user
MAX_BACKLOG_LIMIT = 50_000_000
MAX_BURST = 10**6
MAX_FEEDBACK_DELAY = 10_000
MAX_SEED = 2**64 - 1

POLICY, TRAFFIC, LENGTH = "Table and channel", "Traffic", "Length and seed"
PROTOCOL, OUTPUT = "Protocol variants", "Output"

Check = Callable[[str, Any], Any]  # from the option's name and its value to the value to use


@dataclass(frozen=True)
class Declared:
    group: str
    metavar: str
    help: str
    typed_as: type  # on the command line
    check: Check


def _whole(group: str, metavar: str, help: str, low: int, high: int) -> Declared:
    return Declared(group, metavar, help, int, partial(values.count, low=low, high=high))


def _real(group: str, metavar: str, help: str, low: float, high: float) -> Declared:
    return Declared(group, metavar, help, float, partial(values.number, low=low, high=high))


def _pair(metavar: str, help: str, each: Callable[..., float], high: float) -> Declared:
    def check(name: str, value: Any) -> tuple[float, ...]:
        return tuple(each(f"each of {name}", it, 0, high) for it in values.two(name, value))

    return Declared(TRAFFIC, metavar, help, str, check)


def _corner(group: str, help: str) -> Declared:
    return Declared(group, "A|B|C", help, str, partial(values.one_of, allowed="ABC"))


def _file(group: str, help: str) -> Declared:
    return Declared(group, "FILE", help, Path, lambda _, recording: recording)


def _burst(name: str, value: Any) -> tuple[float, ...]:
    return per_link(name, value, 1, MAX_BURST)


def _threshold(name: str, value: Any) -> tuple[float, ...]:
    return per_link(name, value, -1e300, 1e300)


def _length(name: str, value: Any) -> str:
    from ...channel.recordings.times import quantity  # which needs NumPy

    number, unit = quantity(text := str(value).strip())
    if not 1e-12 <= number < 1e18 or (unit is None and text[-1].isalpha()):
        raise InputError(
            f"{name} takes a number above 0, or a time such as 10ms, not {quoted(value)}"
        )
    return text


def _users(name: str, value: Any) -> str:
    users = value.split(",") if isinstance(value, str) else values.parts(value)
    names = [":".join(map(str, it)) if isinstance(it, list | tuple) else str(it) for it in users]
    if not 1 <= len(names) <= 2 or not all(map(str.strip, names)):
        raise InputError(
            f"{name} takes each user's sender and receiver, as in A:a,B:b, not {quoted(value)}"
        )
    return ",".join(names)


def _block(name: str, value: Any) -> int | str:
    if str(value).strip().casefold() == "auto":
        return "auto"
    return values.count(f"{name}, unless it is auto,", value, 1, MAX_SLOTS)


def _correlation(name: str, value: Any) -> tuple[float, ...]:
    if len(both := values.parts(value)) != 2:
        raise InputError(f"{name} takes two values, TX and RX, not {quoted(value)}")
    return tuple(values.number(f"each of {name}", it, -1, 1) for it in both)


def _traffic(name: str, value: Any) -> str:
    kind, _, length = str(value).partition(":")
    if kind.strip().casefold() == "onoff":
        return f"onoff:{values.number(f'L in {name} onoff:L', length, 1, MAX_BURST):.10g}"
    return values.one_of(name, value, ("poisson", "bernoulli", "periodic", "onoff:L"))


class LinkOptions(TypedDict, total=False):
    """What there is to say of the links besides δ."""

    burst: Annotated[
        "DeltaLike | None",
        Declared(
            POLICY, "L", "Mean outage in slots: one value, or four like --delta.", str, _burst
        ),
    ]
    correlation: Annotated[
        Sequence[float] | str | None,
        Declared(
            POLICY, "TX,RX", "Of a transmitter's two links, and of a receiver's.", str, _correlation
        ),
    ]
    model: Annotated[
        "PathLike | ArrayLike | None",
        _file(POLICY, "A link model: one law of the SNs, or a chain."),
    ]
    channel: Annotated["Recorded", _file(POLICY, "Measured link states.")]
    slot_column: Annotated[
        str | None,
        Declared(
            POLICY,
            "NAME",
            "A file's column that counts slots; its gaps are empty slots.",
            str,
            lambda _, name: str(name),
        ),
    ]
    threshold: Annotated[
        "DeltaLike | None",
        Declared(
            POLICY, "X", "Read signal strengths: a link is on at X or above.", str, _threshold
        ),
    ]
    slot_length: Annotated[
        float | str | None,
        Declared(POLICY, "X", "A slot on that column's clock, such as 10 or 10ms.", str, _length),
    ]
    users: Annotated[
        str | Sequence[Sequence[object]] | None,
        Declared(
            POLICY, "A:a,B:b", "Each user's sender and receiver in a packet log.", str, _users
        ),
    ]
    missing: Annotated[
        float | None, _real(POLICY, "X", "A strength that stands for no reading.", -1e300, 1e300)
    ]


class RunOptions(LinkOptions, total=False):
    """None means the default."""

    rates: Annotated[
        Sequence[float] | str | None,
        _pair("L1,L2", "Arrival rates, in bits a slot.", values.number, MAX_RATE),
    ]
    corner: Annotated[str | None, _corner(TRAFFIC, "The corner to aim at. Default: C.")]
    load: Annotated[
        float | None,
        _real(TRAFFIC, "F", f"Share of the way to it. Default: {DEFAULT_LOAD}.", 0, MAX_RATE),
    ]
    relative_to: Annotated[
        str | None,
        Declared(
            TRAFFIC,
            "bound|capacity",
            "What a load is a share of. Default: bound.",
            str,
            partial(values.one_of, allowed=("bound", "capacity")),
        ),
    ]
    rate_schedule: Annotated[
        "Recorded", _file(TRAFFIC, "Changing rates: a CSV of start,rate1,rate2.")
    ]
    arrivals: Annotated["Recorded", _file(TRAFFIC, "Replay counts: a CSV of tx1,tx2.")]
    resample: Annotated[
        int | str | None,
        Declared(
            LENGTH,
            "BLOCK|auto",
            "Join random blocks of the files, of this mean length.",
            str,
            _block,
        ),
    ]
    backlog: Annotated[
        Sequence[int] | str | None,
        _pair("K1,K2", "Put in all bits at slot 0, and time them.", values.count, MAX_BACKLOG),
    ]
    traffic: Annotated[
        str | None,
        Declared(
            TRAFFIC, "KIND", "poisson (default), bernoulli, periodic or onoff:L.", str, _traffic
        ),
    ]
    slots: Annotated[
        int | None,
        _whole(LENGTH, "N", f"Slots in a run. Default: {DEFAULT_SLOTS:,}.", 1, MAX_SLOTS),
    ]
    precision: Annotated[
        float | None,
        _real(
            LENGTH,
            "P",
            "Run until the lifetimes are within this share, for at most --slots, "
            f"or else {PRECISION_SLOTS:,}.",
            1e-6,
            1,
        ),
    ]
    drain: Annotated[
        int | None, _whole(LENGTH, "B", "Last slots without arrivals. Default: √N.", 0, MAX_SLOTS)
    ]
    seed: Annotated[
        int | None,
        _whole(LENGTH, "N", "The same seed gives the same result. Default: 0.", 0, MAX_SEED),
    ]
    backlog_limit: Annotated[
        int | None,
        _whole(
            LENGTH,
            "N",
            f"Stop at this backlog. Default: {DEFAULT_BACKLOG_LIMIT:,}.",
            1,
            MAX_BACKLOG_LIMIT,
        ),
    ]
    update_interval: Annotated[
        int | None, _whole(PROTOCOL, "L", "Announce arrivals every L slots.", 1, MAX_SLOTS)
    ]
    pause: Annotated[
        int | None, _whole(PROTOCOL, "N", "Slots to drain when the rates change.", 0, MAX_SLOTS)
    ]
    use_corner: Annotated[
        str | None, _corner(PROTOCOL, "Apply this corner's flexible choices at any rates.")
    ]
    max_xor: Annotated[int | None, _whole(PROTOCOL, "K", "Never XOR more than K bits.", 1, 10**9)]
    feedback_delay: Annotated[
        int | None,
        _whole(PROTOCOL, "D", "Slots until an SN is known. Default: 1.", 1, MAX_FEEDBACK_DELAY),
    ]
    buffer: Annotated[
        int | None, _whole(PROTOCOL, "B", "Most items at a transmitter.", 1, MAX_BACKLOG_LIMIT)
    ]
    deadline: Annotated[
        int | None, _whole(PROTOCOL, "T", "Count the bits decoded within T slots.", 1, MAX_SLOTS)
    ]
    discard_late: Annotated[
        bool | None,
        Declared(PROTOCOL, "", "Give up unsent bits, so that more are on time.", bool, values.flag),
    ]
    epsilon: Annotated[
        float | None,
        _real(OUTPUT, "E", f"Share that may stay undecoded. Default: {DEFAULT_EPSILON}.", 0, 1),
    ]


OPTIONS: Mapping[str, Declared] = {
    name: hint.__metadata__[0] for name, hint in RunOptions.__annotations__.items()
}


LINK_OPTIONS = tuple(LinkOptions.__annotations__)
WATCH_OPTIONS = (
    *LINK_OPTIONS,
    *(name for name, it in OPTIONS.items() if it.group == TRAFFIC),
    *("resample", "slots", "drain", "seed", "use_corner"),
)
READING_OPTIONS = ("slot_column", "threshold", "slot_length", "users", "missing")
# Defaults that rows from before their options have too.
AS_IN_THE_PAPER = {
    "relative_to": "bound",
    "feedback_delay": 1,
    "traffic": "poisson",
    "discard_late": False,
}


def in_words(settings: Mapping[str, Any]) -> list[str]:
    """The protocol variants among these settings, for a heading or a figure."""
    names = (
        name
        for name, it in OPTIONS.items()
        if it.group == PROTOCOL or name in ("traffic", "resample")
    )
    variants = (it for it in names if settings.get(it) and settings[it] != AS_IN_THE_PAPER.get(it))
    return [
        name.replace("_", "-") + f" {settings[name]}" * (OPTIONS[name].typed_as is not bool)
        for name in variants
    ]


def checked(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, each as the value to use."""
    if unknown := options.keys() - OPTIONS.keys():
        raise TypeError(f"unknown run option {sorted(unknown)[0]!r}")
    given = ((name, value) for name, value in options.items() if value is not None)
    return {name: OPTIONS[name].check(option(name), value) for name, value in given}
