"""Running a benchmark's parts, all or those named. A part returns whether it met its aim."""

import logging
import sys


def run_parts(*parts):
    logging.getLogger("ici").setLevel(logging.ERROR)
    named = {part.__name__: part for part in parts}
    missed = [name for name in sys.argv[1:] or named if not named[name]()]
    sys.exit(f"missed: {', '.join(missed)}" if missed else 0)
