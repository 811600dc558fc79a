"""Where a value's method needs a higher layer. `ici/__init__.py` supplies each such function.

So a result can show its report in a notebook, and a policy can save itself, though neither
imports the layer that does the work.
"""

from collections.abc import Callable
from typing import Any, Literal

Hook = Literal["in_html", "as_tables", "edited", "saved", "is_sound"]

supplied: dict[Hook, Callable[..., Any]] = {}
