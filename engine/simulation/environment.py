"""`ici.environment`: a run as a Gymnasium environment."""

from typing import TYPE_CHECKING, Unpack

from ..channel.delta import DeltaLike
from ..files.findings import InputError
from ..files.output import PathLike
from ..policy.storage.read import Table
from .planning.options import RunOptions
from .run import prepare

if TYPE_CHECKING:
    from .learning import Environment


def environment(
    table: Table | None = None,
    delta: DeltaLike | None = None,
    *,
    policy_file: PathLike | None = None,
    **options: Unpack[RunOptions],
) -> "Environment":
    """An episode is one run with these options, in which the agent chooses the origins."""
    try:
        from .learning import Environment
    except ModuleNotFoundError as error:
        if error.name != "gymnasium":
            raise
        raise InputError("environment needs Gymnasium; install ici with its `rl` extra") from None
    if options.get("precision") is not None:
        raise InputError("an episode has one length, so precision does not apply")
    return Environment(prepare(table, delta, policy_file, True, options))
