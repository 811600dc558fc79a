"""`ici.environment`: a run as a Gymnasium environment."""

from typing import TYPE_CHECKING, Unpack

from ..channel.delta import DeltaLike
from ..files.findings import InputError
from ..files.output import PathLike
from ..policy.storage.read import Table
from .planning.options import RunOptions, require_taken
from .run import or_any_table, prepare

if TYPE_CHECKING:
    from .learning import Environment


def environment(
    table: Table | None = None,
    delta: DeltaLike | None = None,
    *,
    policy_file: PathLike | None = None,
    render_mode: None = None,
    **options: Unpack[RunOptions],
) -> "Environment":
    """An episode is one run with these options, in which the agent chooses the origins."""
    try:
        from .learning import Environment
    except ModuleNotFoundError as error:
        if error.name != "gymnasium":
            raise
        raise InputError("environment needs Gymnasium; install ici with its `rl` extra") from None
    require_taken("environment", options)
    if render_mode is not None:  # as Gymnasium's callers expect of one that draws nothing
        raise TypeError("got an unexpected keyword argument 'render_mode'")
    table = table if policy_file else or_any_table(table, delta, options)
    plan = prepare(table, delta, policy_file, True, options)
    return Environment(plan, is_seeded=options.get("seed") is not None)
