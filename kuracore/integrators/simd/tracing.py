"""`@formula`: arithmetic on packs, written as ordinary Python and unrolled at compile time.

While Numba compiles a caller, the formula runs once on stand-ins that write down each operation
as a vector instruction. A pack arrives as a NumPy array of such stand-ins, one for each component,
so loops over components cost nothing at run time. A formula cannot branch on values.
"""

import inspect
import operator
import traceback
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target

from kuracore.integrators.simd.pack_types import (
    VECTOR,
    PackIndexType,
    PacksType,
    PackType,
    SharedFieldType,
    StatesType,
    StateType,
    declare,
    in_words,
    refusal,
)
from kuracore.integrators.simd.packing import WIDTH
from kuracore.integrators.simd.pointers import address, load

Function = TypeVar("Function", bound=Callable[..., Any])

_NOT_PACKS = (PacksType, StateType, StatesType, SharedFieldType, PackIndexType)


def _instruction(name: str, reflected: bool = False) -> Callable[["Traced", Any], Any]:
    def method(self: "Traced", other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        operands = [self.vector, self.like(other).vector]
        emit = getattr(self.builder, name)
        # Fused multiply-add is the only liberty taken with IEEE arithmetic.
        return Traced(self.builder, emit(*operands[:: -1 if reflected else 1], flags=["contract"]))

    return method


class Traced:
    """A value in a formula that is being compiled: one number for each oscillator of a pack."""

    def __init__(self, builder: Any, vector: Any) -> None:
        self.builder = builder
        self.vector = vector

    __add__ = __radd__ = _instruction("fadd")
    __mul__ = __rmul__ = _instruction("fmul")
    __sub__, __rsub__ = _instruction("fsub"), _instruction("fsub", reflected=True)
    __truediv__, __rtruediv__ = _instruction("fdiv"), _instruction("fdiv", reflected=True)

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch on values; do that in an @inline kernel")

    def __neg__(self) -> "Traced":
        return Traced(self.builder, self.builder.fneg(self.vector))

    def __pow__(self, power: int) -> "Traced":
        if type(power) is not int or power < 1:
            raise TypeError("a formula takes only the whole powers from 1 up")
        return self if power == 1 else self * self ** (power - 1)

    def like(self, value: "Traced | float") -> "Traced":
        if isinstance(value, Traced):
            return value
        return Traced(self.builder, ir.Constant(VECTOR, [float(value)] * WIDTH))

    def call(self, name: str) -> "Traced":
        """Call one of LLVM's own functions, such as sqrt or rint."""
        kind = ir.FunctionType(VECTOR, [VECTOR])
        function = cgutils.get_or_insert_function(
            self.builder.module, kind, f"llvm.{name}.v{WIDTH}f64"
        )
        return Traced(self.builder, self.builder.call(function, [self.vector]))

    def maximum(self, other: "Traced | float") -> "Traced":
        """Return the larger of the two; `other` if either is NaN."""
        mine, theirs = self.vector, self.like(other).vector
        larger = self.builder.fcmp_ordered(">", mine, theirs)
        return Traced(self.builder, self.builder.select(larger, mine, theirs))

    def across(self, combine: Callable[["Traced", "Traced"], "Traced"]) -> "Traced":
        """Combine the pack's oscillators pairwise, and give each of them the result."""
        result = self
        for distance in (WIDTH >> level for level in range(1, WIDTH.bit_length())):
            order = [i ^ distance for i in range(WIDTH)]
            result = combine(result, _shuffled(self.builder, result.vector, order))
        return result

    def first(self) -> Any:
        """Return the first oscillator's value, which reaches the caller as a plain float."""
        return self.builder.extract_element(self.vector, ir.IntType(32)(0))

    def all_below(self, limit: "Traced") -> Any:
        """Whether no oscillator exceeds the limit or is NaN; a plain bool for the caller."""
        each = self.builder.fcmp_ordered("<=", self.vector, limit.vector)
        bits = self.builder.bitcast(each, ir.IntType(WIDTH))
        return self.builder.icmp_signed("==", bits, bits.type(-1))


class Stored:
    """A pack in memory. It loads a component when asked, which spares registers at large D."""

    def __init__(self, builder: Any, pointer: Any, size: int) -> None:
        self._builder, self.pointer, self._size = builder, pointer, size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: int) -> Traced:
        return Traced(self._builder, load(self._builder, self.pointer, range(self._size)[index]))


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Traced:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order)
    return Traced(builder, builder.shuffle_vector(vector, vector, mask))


def _stand_in(builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, PackType):
        vectors = cgutils.unpack_tuple(builder, value, kind.size)
        return np.array([Traced(builder, vector) for vector in vectors])
    if isinstance(kind, PacksType):
        return Stored(builder, address(builder, value), kind.size)
    if isinstance(kind, types.BaseTuple):
        members = cgutils.unpack_tuple(builder, value, len(kind))
        return tuple(_stand_in(builder, *member) for member in zip(kind, members, strict=True))
    if isinstance(kind, types.Integer):
        value = builder.sitofp(value, ir.DoubleType())
    vector = builder.insert_element(ir.Constant(VECTOR, None), value, ir.IntType(32)(0))
    return np.array([_shuffled(builder, vector, [0] * WIDTH)])


def _returned(context: Any, builder: Any, result: Any) -> tuple[Any, Any]:
    """Return the Numba type and the value of what a formula returned."""
    if isinstance(result, tuple):
        kinds, values = zip(*(_returned(context, builder, part) for part in result), strict=True)
        kind = types.BaseTuple.from_types(kinds)
        return kind, context.make_tuple(builder, kind, values)
    if isinstance(result, ir.Value):
        return (types.float64 if result.type == ir.DoubleType() else types.boolean), result
    vectors = [entry.vector for entry in np.ravel(result)]
    return PackType(len(vectors)), cgutils.pack_array(builder, vectors)


def _check_arguments(function: Callable[..., Any], kinds: Any, *, is_operator: bool) -> None:
    """Refuse wrong arguments. Only a parameter called `w` takes packs in memory."""
    names = ("a", "b") if is_operator else tuple(inspect.signature(function).parameters)
    if len(kinds) != len(names) and not is_operator:
        raise refusal(f"write {function.__name__}({', '.join(names)})")
    for name, kind in zip(names, kinds, strict=False):
        if name != "w":
            _check_is_a_value(kind)
        elif not isinstance(kind, PacksType):
            raise refusal(f"write {function.__name__}({', '.join(names)}), with the body's own `w`")


def _check_is_a_value(kind: Any) -> None:
    if isinstance(kind, types.BaseTuple):
        for part in kind:
            if not isinstance(part, PacksType):  # the w of a generator
                _check_is_a_value(part)
    elif isinstance(kind, PackIndexType):
        raise refusal("`i` is only an index: a body works on its own pack, as in `sigma[i]`")
    elif isinstance(kind, PacksType):
        raise refusal("`w` is no pack; pass it to `velocity` or `turn`")
    elif isinstance(kind, _NOT_PACKS):
        raise refusal(f"this uses {in_words(kind)} where one pack is meant; add [i], in a body")
    elif not isinstance(kind, PackType | types.Integer | types.Float):
        raise refusal(f"this uses {in_words(kind)} where a pack or a number is meant")


def _declare_formula(name: Any, function: Callable[..., Any], *patterns: tuple[Any, ...]) -> None:
    def trace(context: Any, builder: Any, kinds: Any, values: Any) -> tuple[Any, Any]:
        arguments = [_stand_in(builder, *pair) for pair in zip(kinds, values, strict=True)]
        return _returned(context, builder, function(*arguments))

    @cache
    def result(*kinds: Any) -> Any:
        """Return the result's type, from a rehearsal whose code is thrown away."""
        if patterns and not any(isinstance(kind, (PackType, *_NOT_PACKS)) for kind in kinds):
            return None
        _check_arguments(function, kinds, is_operator=bool(patterns))
        context = cpu_target.target_context
        signature = ir.FunctionType(ir.VoidType(), [context.get_value_type(k) for k in kinds])
        rehearsal = ir.Function(ir.Module(), signature, "rehearsal")
        builder = ir.IRBuilder(rehearsal.append_basic_block())
        try:
            return trace(context, builder, kinds, rehearsal.args)[0]
        except Exception as error:
            frames = reversed(traceback.extract_tb(error.__traceback__))
            file = inspect.getfile(function) if inspect.isfunction(function) else ""
            places = [(file, frame.lineno or 0) for frame in frames if frame.filename == file]
            raise refusal(f"`{function.__name__}` cannot be used so: {error}", places) from None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return trace(context, builder, signature.args, values)[1]

    declare(name, result, emit, *patterns, constants=not patterns)


def formula(function: Function) -> Function:
    """Make a function callable from kernels. Other formulas call it as plain Python."""
    _declare_formula(function, function)
    return function


_MIXED = (PackType, PackType), (PackType, types.Number), (types.Number, PackType)
for _name in ("add", "sub", "mul", "truediv"):
    for _spelling in (_name, f"i{_name}"):
        _declare_formula(getattr(operator, _spelling), getattr(operator, _name), *_MIXED)
_declare_formula(operator.neg, operator.neg, (PackType,))
