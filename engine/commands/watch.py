"""`ici watch`, and the page that it can write."""

from pathlib import Path
from typing import Unpack

from ..channel.delta import DeltaLike
from ..files.findings import InputError
from ..files.output import PathLike, refuse_foreign, write_file
from ..policy.storage.read import Table
from ..report.watching.page import STORY_MARKER, story_page
from ..simulation.planning.options import RunOptions
from ..studies.watching.story import Story, story_of


def watch(
    table: Table,
    delta: DeltaLike | None = None,
    *,
    bit: str | None = None,
    out: PathLike | None = None,
    policy_file: PathLike | None = None,
    lint: bool = True,
    **options: Unpack[RunOptions],
) -> Story:
    """A short run slot by slot, or what mattered to one `bit`. `out` is an .html file to write."""
    if out is not None:
        if Path(out).suffix.lower() != ".html":
            raise InputError(f"{out}: the name must end in .html")
        refuse_foreign(Path(out), STORY_MARKER.encode(), "a run's page")
    story = story_of(table, delta, policy_file, lint, bit, options)
    if out is not None:
        write_file(Path(out), story_page(story).encode(errors="backslashreplace"))
    return story
