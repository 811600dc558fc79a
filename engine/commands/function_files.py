"""Loading the function that `--scheduler-function FILE.py:NAME` names."""

import runpy
import sys
from pathlib import Path

from ..files.findings import InputError, quoted, suggestion
from ..simulation.planning.functions import SchedulerFunction, described


def load_function(given: str | None) -> SchedulerFunction | None:
    if given is None:
        return None
    file, _, name = given.rpartition(":")
    if not (file and name.isidentifier()):
        raise InputError(f"--scheduler-function takes FILE.py:NAME, not {quoted(given)}")
    if not Path(file).is_file():
        raise InputError(f"{file}: no such file")
    sys.path.append(str(Path(file).absolute().parent))  # for the modules beside it
    try:
        names = runpy.run_path(file)
    except SyntaxError as error:
        raise InputError(f"{file}:{error.lineno or 1}: {error.msg}") from None
    except Exception as error:
        raise InputError(f"{file} could not be loaded: {described(error)}") from None
    functions: dict[str, SchedulerFunction] = {k: it for k, it in names.items() if callable(it)}
    if name not in functions:
        raise InputError(f"{file} has no function {name}; {suggestion(name, list(functions))}")
    return functions[name]
