"""Figures. They are drawn without a screen, whatever the user has set up for their own."""

import os
from contextlib import suppress

# A notebook hands its backend down to `!ici`, and matplotlib will not load if that is missing here.
_backend = os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib
finally:
    if _backend is not None:
        os.environ["MPLBACKEND"] = _backend
if _backend and matplotlib.get_backend(auto_select=False) is None:
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
