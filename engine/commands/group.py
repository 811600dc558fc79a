"""How any command ends: what a user can get wrong becomes a line on stderr and an exit status."""

import sys
from typing import Any, NoReturn

import typer
from typer.core import TyperGroup

from ..files.findings import InputError
from ..files.spelling import spelled
from ..report import terminal

FOUND_SOMETHING, BAD_INPUT, INTERRUPTED = 1, 2, 130


class Commands(TyperGroup):
    def main(self, *args: Any, **kwargs: Any) -> NoReturn:
        kwargs["standalone_mode"] = False
        with terminal.speaking(), spelled(as_flags=True):
            try:
                sys.exit(super().main(*args, **kwargs))
            except typer.TyperException as error:
                terminal.tell("error", error.format_message())
            except InputError as error:
                from ..policy.checks import UnsoundPolicyError

                terminal.tell("error", str(error))
                if isinstance(error, UnsoundPolicyError):
                    sys.exit(FOUND_SOMETHING)
            except OSError as error:
                terminal.tell("error", f"{error.filename or 'output'}: {error.strerror or error}")
        sys.exit(BAD_INPUT)
