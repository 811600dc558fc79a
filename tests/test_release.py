"""A release is a promise: things may be added to it, but not removed or changed.

The files in `saved/release_*` were written by those releases, and are never regenerated.
"""

import pytest

import ici

from surface import PARTS, RELEASED, RELEASES, broken, python_api


@pytest.mark.parametrize("part", PARTS)
def test_what_was_released_is_still_there(part):
    present = PARTS[part]()
    assert [fault for it in RELEASED.values() for fault in broken(it[part], present)] == []


@pytest.mark.parametrize("release", RELEASED.values(), ids=RELEASES)
def test_no_released_call_needs_a_new_argument(release):
    present = python_api()
    for name, released in release["python_api"].items():
        for parameter, (_, default) in present[name].get("parameters", {}).items():
            assert default != "required" or parameter in released["parameters"], (name, parameter)


def test_saved_policies_and_models_lint_clean():
    assert ici.lint(RELEASES[2]).findings == ()


def test_the_comparison_allows_additions_and_nothing_else():
    promised = {"a": {"b": 1, "c": [0, "None"]}}
    assert not broken(promised, {"a": {"b": 1, "c": [0, "None"], "d": 2}, "e": 3})
    assert len(broken(promised, {"a": {"c": [1, "None"]}})) == 2
