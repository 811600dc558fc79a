"""The bundled grids in the paper's style, derived again from their queues and recipes.

`python -m ici.engine.policy.storage.recipes NAME` prints one.
"""

import sys
from dataclasses import replace

from ...files.bundled import BUNDLED
from ...files.documents import read_valid
from ...files.output import csv_bytes
from ..derive import held_cells, paper_cells
from ..model import CellKey, grid_rows
from .read import load_settings


def derive_grid(name: str) -> bytes:
    recipes = read_valid(BUNDLED / "meta" / "recipes.json", "recipes").content
    recipe = recipes["tables"][name]
    named = {
        CellKey(tx1, tx2, cells["sn"]): case
        for case, cells in recipes["named_cells"].items()
        for tx1, tx2 in cells["origins"]
        if recipe.get("named")
    }
    policy = load_settings(BUNDLED / f"{name}.json")
    if recipe.get("hold"):
        cells = held_cells(policy.queues, named)
    else:
        cells = paper_cells(policy.queues, policy.flexible, named, recipe.get("feed"))
    return csv_bytes(grid_rows(replace(policy, cells=cells)))


if __name__ == "__main__":
    sys.stdout.buffer.write(derive_grid(sys.argv[1]))
