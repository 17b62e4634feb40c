"""qᵢ at a stage, in compiled code. The paper's q has one module here, and any other q the second.

    EMPTY                                 an example of the NamedTuple in `context.field`
    prepare(equation, oscillators, kept)  the arrays of one lane, made in Python
    at_stage(context, t, points, p)       an undecorated kernel: see `field` below
    READS_POINTS                          False if `at_stage` needs only the points' mean p

`at_stage` returns a `shared_field`, or a state in its own arrays that it has filled with the qᵢ in
a loop over the oscillators. It must leave the last `kept` of those states as they are.

The type of the arrays chooses the module when a method is compiled, so no step pays for the choice.
"""

import math
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

from kuracore.integrators.algebra import dot, largest
from kuracore.integrators.compiled_fields import all_to_all, through_links
from kuracore.integrators.passes import largest_over_oscillators
from kuracore.integrators.simd.compiler import chosen_by_types
from kuracore.integrators.simd.pack_types import (
    Pack,
    PackIndex,
    Packs,
    PackType,
    SharedFieldType,
    StageField,
    State,
    StateType,
    refusal,
    shared_value,
)
from kuracore.integrators.step_context import StepContext
from kuracore.model.terms.built_in import (
    BUILT_IN_TERMS,
    SHARED_FIELD_TERMS,
    Delayed,
    Inertial,
)
from kuracore.model.terms.equation import Equation
from kuracore.model.terms.term import FieldTerm


def module_for(equation: Equation) -> ModuleType:
    """Choose the module that computes its q. Raises InputError if a term has no compiled form."""
    equation.check_supported((*BUILT_IN_TERMS, FieldTerm, Delayed, Inertial), "a built-in method")
    is_shared = equation.has_only(SHARED_FIELD_TERMS) and not equation.added
    return all_to_all if is_shared else through_links


def _module(context: Any) -> ModuleType:
    """Return the field module that this Numba type of a StepContext was compiled for."""
    if getattr(context, "instance_class", None) is not StepContext:
        raise refusal("the first argument of this call must be `context`")
    arrays = context[StepContext._fields.index("field")]
    return sys.modules[arrays.instance_class.__module__]


@chosen_by_types
def field(context: StepContext, t: float, points: State, p: Pack) -> StageField:
    """Return the field q of the state `points`, whose mean is p. A body reads it as `q[i]`.

    The points may be overwritten as soon as this returns.
    """
    if not (isinstance(points, StateType) and isinstance(p, PackType)):
        raise refusal("write field(context, t, points, p), with a whole state and then its mean")
    return _module(context).at_stage


@chosen_by_types
def field_reads_points(context: StepContext) -> Any:
    """Whether `field` needs a stage's points. If their mean will do, they need not be stored."""
    reads = _module(context).READS_POINTS
    return lambda context: reads


def if_field_reads_points(loop: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a loop that stores a stage's points only for `field`, to leave it out all to all."""

    def nothing(context: StepContext, *arguments: Any) -> None:
        pass

    def run(context: StepContext, *arguments: Any) -> None:
        loop(context, *arguments)

    def choose(context: StepContext, *arguments: Any) -> Any:
        return run if _module(context).READS_POINTS else nothing

    return chosen_by_types(choose)


@largest_over_oscillators
def _squared_length(i: PackIndex, w: Packs, q: StageField) -> Pack:
    return dot(q[i], q[i])


@chosen_by_types
def largest_length(context: StepContext, q: StageField) -> Any:
    """Return the largest |qᵢ|, as a float."""

    def of_shared(context: StepContext, q: StageField) -> float:
        return math.sqrt(largest(dot(shared_value(q), shared_value(q))))

    def of_each(context: StepContext, q: StageField) -> float:
        return math.sqrt(_squared_length(context, q))

    return of_shared if isinstance(q, SharedFieldType) else of_each
