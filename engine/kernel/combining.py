"""The combining rules: XOR the oldest items of two queues into one."""

from .chains import inherit
from .compiler import step
from .decoder import add_equation
from .events import COMBINED, log_event
from .machine import ASIDE, NOWHERE, Machine, Record
from .queues import create_item, drop, head, pop, push
from .weights import weight


@step
def combine(m: Machine) -> None:
    """Try the rules in order, each as often as it applies."""
    for number in range(m.policy.rule_count):
        rule = m.rules[number]
        while m.state.occupied & rule.requires == rule.requires:
            if m.policy.max_weight and _raises_weight(m, rule):
                break
            if not (m.policy.max_xor and _set_aside_oversized(m, rule)):
                _apply(m, rule)


@step
def _own_lane(m: Machine, rule: Record, tx: int, operand: int) -> int:
    """The lane that this operand is taken from. A shared one is taken once, at the first half."""
    lane: int = rule.takes[tx, operand]
    return NOWHERE if tx == 1 and lane == m.policy.shared else lane


@step
def _raises_weight(m: Machine, rule: Record) -> bool:
    change = 0
    for tx in range(2):
        change += weight(m, rule.into[tx])
        change -= weight(m, _own_lane(m, rule, tx, 0)) + weight(m, _own_lane(m, rule, tx, 1))
    return change > 0


@step
def _operand(m: Machine, rule: Record, tx: int, operand: int) -> int:
    lane = rule.takes[tx, operand]
    index = head(m, lane)
    partner: int = m.items[index].partner
    return partner if tx == 1 and lane == m.policy.shared else index


@step
def _set_aside_oversized(m: Machine, rule: Record) -> bool:
    """If an XOR would be too large, pass over its larger item: that one is sent as it is."""
    for tx in range(2):
        first = m.items[_operand(m, rule, tx, 0)].size
        second = m.items[_operand(m, rule, tx, 1)].size
        if first + second > m.policy.max_xor:
            lane = rule.takes[tx, 1 if second > first else 0]
            push(m, ASIDE + lane, pop(m, lane))
            return True
    return False


@step
def _apply(m: Machine, rule: Record) -> None:
    operands = (
        (_operand(m, rule, 0, 0), _operand(m, rule, 0, 1)),
        (_operand(m, rule, 1, 0), _operand(m, rule, 1, 1)),
    )
    for tx in range(2):
        if rule.into[tx] == NOWHERE:
            continue
        for operand in range(2):
            lane = _own_lane(m, rule, tx, operand)
            if lane != NOWHERE:
                pop(m, lane)
        left, right = operands[tx]
        xor = create_item(m, tx, m.items[left].size + m.items[right].size)
        push(m, rule.into[tx], xor)
        m.state.encoder_xors[tx] += 1
        if m.policy.tracing:
            log_event(m, COMBINED, (tx, xor, left, right, 0))
        for receiver in range(2):
            m.state.decoder_xors[receiver] += add_equation(m, receiver, xor, left, right)
        if m.policy.ends_chains:
            inherit(m, xor, left)
            inherit(m, xor, right)
        drop(m, left)
        drop(m, right)
