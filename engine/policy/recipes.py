"""The bundled grids in the paper's style, derived again from their queues and recipes.

`python -m ici.engine.policy.recipes NAME` prints one.
"""

import sys
from dataclasses import replace

from ici.engine.files.documents import read_valid
from ici.engine.files.output import csv_bytes
from ici.engine.policy.catalog import BUNDLED
from ici.engine.policy.derive import paper_cells
from ici.engine.policy.model import CellKey
from ici.engine.policy.read import load_settings
from ici.engine.policy.write import grid_rows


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
    cells = paper_cells(policy.queues, policy.flexible, named, recipe.get("feed"))
    return csv_bytes(grid_rows(replace(policy, cells=cells)))


if __name__ == "__main__":
    sys.stdout.buffer.write(derive_grid(sys.argv[1]))
