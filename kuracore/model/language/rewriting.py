"""Identities that make a term cheaper, above all those that turn a cost of N² into one of N."""

from functools import reduce

from kuracore.model.formula import Op
from kuracore.model.language.expressions import OWN, Expressions, J, K, TermOp

_LARGEST_MULTIPLE = 64  # of an angle, whose sine is written as a polynomial

Phasor = tuple[int, int]  # a cosine and a sine
Products = dict[tuple[int, ...], int]  # Σ f(i) g(j): the sorted factors of each g, mapped to its f


def cosine_and_sine(e: Expressions, angle: int) -> Phasor:
    """Return an angle's cosine and sine, with separate factors for i, for j and for the time.

    They are split by the addition theorems. For a whole multiple of θ they are polynomials in σ,
    with no call of any function.
    """
    factors, rests = list[Phasor](), dict[int, int]()
    for part, share in e.as_sum(angle).items():
        n = e.literal_value(share)
        if (
            e.nodes[part].op == TermOp.ANGLE
            and n
            and n.is_integer()
            and abs(n) <= _LARGEST_MULTIPLE
        ):
            factors.append(_of_multiple(e, part, int(n)))
        else:
            whose = e.depends[part]
            rests[whose] = e.add(rests.get(whose, e.zero), e.times(share, part))
    if not factors and (len(rests) == 1 or rests.keys() - {0, OWN, J, K}):
        rests = {0: angle}
    factors += [(e.node(Op.COS, rest), e.node(Op.SIN, rest)) for rest in rests.values()]
    return reduce(lambda a, b: _turned(e, a, b), factors)


def _turned(e: Expressions, a: Phasor, b: Phasor) -> Phasor:
    """Return the cosine and the sine of the sum of two angles."""
    return e.subtract(e.times(a[0], b[0]), e.times(a[1], b[1])), e.dot(a, b[::-1])


def _of_multiple(e: Expressions, angle: int, n: int) -> Phasor:
    """Return the cosine and the sine of n · atan2(y, x), by repeated doubling."""
    y, x = e.nodes[angle].arguments
    scale = e.over(e.one, e.node(Op.SQRT, e.dot((x, y), (x, y))))
    once, result = (e.times(x, scale), e.times(y, scale)), (e.one, e.zero)
    for bit in f"{abs(n):b}":
        result = _turned(e, result, result)
        result = _turned(e, result, once) if bit == "1" else result
    return result if n > 0 else (result[0], e.negative(result[1]))


def as_products(e: Expressions, body: int, most: int, *, expand: bool) -> Products | None:
    """Write a function of i and j as a sum of at most so many products f(i) g(j), if it is one.

    With `expand`, uniform factors are taken out of the g too, so that terms can share their sums.
    """

    def is_opened(n: int) -> bool:
        op, whose = e.nodes[n].op, e.depends[n]
        is_polynomial = op in (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.NEGATE)
        return whose == OWN | J or (whose == J and (op == Op.NEGATE or (expand and is_polynomial)))

    found: dict[int, Products] = {}
    for n in e.needed([body], is_opened):
        op, arguments, _ = e.nodes[n]
        if not is_opened(n):
            found[n] = {(n,): e.one} if e.depends[n] == J else {(): n}
            continue
        a, b = found[arguments[0]], found[arguments[-1]]
        if op == Op.DIVIDE and (whose := e.depends[arguments[1]]) != OWN | J:
            inverse = e.over(e.one, arguments[1])
            op, b = Op.MULTIPLY, {(inverse,): e.one} if whose == J else {(): inverse}
        if (
            op == Op.MULTIPLY
            and len(a) > 1 < len(b)
            and all(_may_be_large(e, x) for x in arguments)
        ):
            return None  # as in (ωⱼ − ωᵢ)⁶, whose products would cancel in all their digits
        if op == Op.MULTIPLY and len(a) * len(b) <= 8 * most:
            terms = [(tuple(sorted(g + h)), e.times(a[g], b[h])) for g in a for h in b]
        elif op in (Op.ADD, Op.SUBTRACT, Op.NEGATE):
            terms = [] if op == Op.NEGATE else list(a.items())
            terms += [(g, f if op == Op.ADD else e.negative(f)) for g, f in b.items()]
        else:
            return None
        found[n] = {}
        for g, f in terms:
            found[n][g] = e.add(found[n].get(g, e.zero), f)
        if len(found[n]) > most:
            return None
    return found[body]


def _may_be_large(e: Expressions, x: int) -> bool:
    """Whether x has a parameter that differs by oscillator, outside any sin, cos or tanh."""
    parts = e.needed([x], lambda n: e.nodes[n].op not in (Op.SIN, Op.COS, Op.TANH))
    return any(e.nodes[n].op == TermOp.OWN_VALUE for n in parts)


def with_others_work_moved(e: Expressions, body: int) -> int:
    """Let what depends on j or k alone be computed once an oscillator, and not once a link."""
    new: dict[int, int] = {}
    for n in e.needed([body], lambda n: e.depends[n] not in (0, OWN, J, K)):
        op, arguments, _ = e.nodes[n]
        if e.depends[n] in (J, K):
            new[n] = e.of_other(e.as_own(n), e.depends[n])
        else:
            new[n] = e.node(op, *(new[a] for a in arguments)) if e.depends[n] > OWN else n
    return new[body]


def collected(e: Expressions, x: int) -> int:
    """Give each part of a sum one uniform coefficient."""
    return e.sum(e.times(share, part) for part, share in e.as_sum(x).items())


def with_one_sum_of_pairs(e: Expressions, x: int) -> int:
    """Make the sums over pairs that x adds up into one."""
    parts = e.as_sum(x)
    sums = [n for n in parts if e.nodes[n].op == TermOp.PAIRS]
    if len(sums) < 2:
        return x
    body = e.sum(e.times(parts.pop(n), e.nodes[n].arguments[0]) for n in sums)
    return e.add(e.dot(parts.values(), parts), e.summed(TermOp.PAIRS, body))
