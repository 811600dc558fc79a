"""Release 0.1.0 is a promise: things may be added to it, but not removed or changed.

The files in `saved/release_0_1_0` were written by that release, and are never regenerated.
"""

import json

import pytest

from surface import PARTS, SAVED, python_api

RELEASED = json.loads((SAVED / "surface.json").read_text(encoding="utf-8"))


def broken(promised, present, path=()):
    if not isinstance(promised, dict):
        return [] if promised == present else [f"{path}: was {promised}, is {present}"]
    return [
        fault
        for key, value in promised.items()
        for fault in (
            broken(value, present[key], (*path, key)) if key in present else [f"{path}: no {key}"]
        )
    ]


@pytest.mark.parametrize("part", PARTS)
def test_what_was_released_is_still_there(part):
    assert broken(RELEASED[part], PARTS[part]()) == []


def test_no_released_call_needs_a_new_argument():
    present = python_api()
    for name, released in RELEASED["python_api"].items():
        for parameter, (_, default) in present[name].get("parameters", {}).items():
            assert default != "required" or parameter in released["parameters"], (name, parameter)


def test_the_comparison_allows_additions_and_nothing_else():
    promised = {"a": {"b": 1, "c": [0, "None"]}}
    assert not broken(promised, {"a": {"b": 1, "c": [0, "None"], "d": 2}, "e": 3})
    assert len(broken(promised, {"a": {"c": [1, "None"]}})) == 2
