"""How results and policies show themselves in a shell or a notebook.

Any layer may inherit from this. The words come from the report layer, which loads on first use.
"""


class Presentable:
    def __repr__(self) -> str:
        from .report.notebook import short

        return f"<{type(self).__name__} {short(self)}>"

    def _repr_html_(self) -> str:
        from .report.notebook import in_html

        return in_html(self)
