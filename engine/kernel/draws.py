"""From random words to values, by inverting their distribution."""

from .jit import entry_point
from .machine import Array

GUIDE_SHIFT = 20  # a word's top bits say where the search for its value starts


@entry_point
def invert(words: Array, limits: Array, guide: Array, values: Array) -> None:
    for at in range(len(words)):
        value = guide[words[at] >> GUIDE_SHIFT]
        while words[at] >= limits[value]:
            value += 1
        values[at] = value
