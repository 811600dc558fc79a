"""How results and policies show themselves in a shell or a notebook."""

from ..lazy import load
from .text import printable


class Presentable:
    def _in_short(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {printable(self._in_short())}>"

    def _repr_html_(self) -> str:
        return str(load("commands.reports.in_html")(self))
