"""Where a term may jump or peak in a way that steps and derivatives cannot see."""

from kuracore.model.formula import Op
from kuracore.model.language.expressions import SUMS, Expressions, TermOp

_JUMPS = (Op.STEP, Op.POSITIVE, Op.SIGN, TermOp.ANGLE)
_STATE = (TermOp.SIGMA, TermOp.P)
_SUMMING = (Op.ADD, Op.SUBTRACT, Op.NEGATE, TermOp.OTHER, *SUMS)
_PEAKING = (Op.EXP, Op.TANH, Op.DIVIDE, Op.POWER)


def _reads(e: Expressions, x: int, ops: tuple[int, ...]) -> bool:
    return any(e.nodes[n].op in ops for n in e.needed([x]))


def jumps_with_the_state(e: Expressions, results: list[int]) -> bool:
    return any(e.nodes[n].op in _JUMPS and _reads(e, n, _STATE) for n in e.needed(results))


def hides_a_pulse(e: Expressions, results: list[int]) -> bool:
    """Whether the results can peak in t, in a part that differs between oscillators or states.

    Only the parts that depend on t alone are searched for pulses, so steps could miss this one.
    """
    degrees: dict[int, int] = {}  # as a polynomial in t; with |t| as 2, and 0 for other functions
    for n in e.needed(results):
        op, arguments, _ = e.nodes[n]
        of_parts = [degrees[each] for each in arguments]
        if op in _PEAKING and _reads(e, n, (*_STATE, TermOp.OWN_VALUE)):
            inner = arguments[op == Op.DIVIDE]
            states = () if degrees[inner] == 1 else _STATE
            is_mixed = _reads(e, inner, (*states, TermOp.OWN_VALUE))
            if is_mixed and degrees[inner] >= (1 if op == Op.TANH else 2):
                return True
        degrees[n] = int(op == Op.TIME)
        if op in (Op.MULTIPLY, Op.DIVIDE):
            degrees[n] = sum(of_parts) if op == Op.MULTIPLY else of_parts[0]
        elif op in (Op.ABS, Op.POWER, *_SUMMING):
            degrees[n] = max(of_parts) * (1 if op in _SUMMING else 2)
    return False
