"""The receivers' peeling decoders. They see equations over items, and never the table.

An equation says that the XOR of up to three items is known: a signal that was heard, or the
make-up of a combined item. One with a single unknown is solved at once and never stored.

A stored equation keeps only the count of its unknown items and the XOR of their indexes, which
is the index itself once one is left. Each unknown item has a chain of *watchers*: the equations
that wait for it, each with the number of the term through which the chain goes on.
"""

from .compiler import step
from .events import LEARNED, log_event
from .machine import LIFETIME_STEPS, NONE, Machine
from .queues import only_if, recycle_if_unused, release

_TERM_BITS = 2  # a watcher is an equation's index, with the term in the bits below it
_TERM_MASK = (1 << _TERM_BITS) - 1


@step
def add_equation(m: Machine, receiver: int, x: int, y: int, z: int) -> bool:
    """Whether the equation gave an item at once."""
    items = m.items
    x = only_if(items[x].known[receiver] == 0, x)
    y = only_if(items[y].known[receiver] == 0, y)
    z = only_if(items[z].known[receiver] == 0, z)
    unknowns: int = (x != NONE) + (y != NONE) + (z != NONE)
    if unknowns == 1:
        learn(m, receiver, x ^ y ^ z)
    elif unknowns > 1:
        index = _create_equation(m, unknowns, x ^ y ^ z)
        _watch(m, receiver, x, index, 0)
        _watch(m, receiver, y, index, 1)
        _watch(m, receiver, z, index, 2)
    return unknowns == 1


@step
def _create_equation(m: Machine, unknowns: int, rest: int) -> int:
    state = m.state
    index: int = state.free_equation
    if index == NONE:
        index = state.equations_touched
        state.equations_touched += 1
        m.equations[index].rest = NONE
    equation = m.equations[index]
    state.free_equation = equation.rest
    state.equations_alive += 1
    equation.unknowns = unknowns
    equation.rest = rest
    return index


@step
def _watch(m: Machine, receiver: int, item: int, equation: int, term: int) -> None:
    if item != NONE:
        m.equations[equation].next[term] = m.items[item].watchers[receiver]
        m.items[item].watchers[receiver] = equation << _TERM_BITS | term


@step
def learn(m: Machine, receiver: int, index: int) -> None:
    """The receiver now has this item, and peels all that follows from it."""
    state, items = m.state, m.items
    items[index].known[receiver] = 1
    items[index].cascade = NONE
    while index != NONE:
        item = items[index]
        following = item.cascade
        if m.policy.tracing:
            log_event(m, LEARNED, (item.owner, index, receiver, 0, 0))
        own_bit = (item.owner == receiver) & (item.size == 1)
        _count_delivery(m, receiver, only_if(own_bit, state.landed - item.born + 1))
        if item.awaits == 1 + receiver:
            release(m, index)
        watcher = item.watchers[receiver]
        item.watchers[receiver] = NONE
        while watcher != NONE:
            equation = m.equations[watcher >> _TERM_BITS]
            equation.unknowns -= 1
            equation.rest ^= index
            if equation.unknowns == 0:
                equation.rest = state.free_equation
                state.free_equation = watcher >> _TERM_BITS
                state.equations_alive -= 1
            elif equation.unknowns == 1 and not items[equation.rest].known[receiver]:
                items[equation.rest].known[receiver] = 1
                items[equation.rest].cascade = following
                following = equation.rest
                state.decoder_xors[receiver] += 1
            watcher = equation.next[watcher & _TERM_MASK]
        recycle_if_unused(m, index)
        index = following


@step
def _count_delivery(m: Machine, user: int, lifetime: int) -> None:
    """A lifetime of 0 stands for no delivery, and falls in a bin that is never read."""
    state = m.state
    state.decoded[user] += lifetime > 0
    if m.policy.deadline:
        state.on_time[user] += (lifetime > 0) & (lifetime <= m.policy.deadline)
    state.lifetime_sum[user] += lifetime
    state.lifetime_max[user] = max(state.lifetime_max[user], lifetime)
    doublings = 0
    while lifetime >= 2 * LIFETIME_STEPS:
        lifetime >>= 1
        doublings += 1
    state.lifetimes[user, doublings * LIFETIME_STEPS + lifetime] += 1
