"""Vectors of unsigned integers in the processor's registers, so that one step serves many origins at once.

Numba does not vectorise such short loops by itself. LLVM turns these operations into whatever the machine has.
The largest integer stands for infinity, and sums stop there.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, register_model

LANES = 32


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"Vector({bits})")


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(kind.bits), LANES))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    """To a row of an array that has LANES columns."""
    data = context.make_array(kind)(context, builder, array).data
    first = builder.gep(data, [builder.mul(row, row.type(LANES))])
    return builder.bitcast(first, ir.VectorType(context.get_data_type(kind.dtype), LANES).as_pointer())


def _indices(numbers: Any) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(numbers)), list(numbers))


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *values), align=1)

    return _Vector(array.dtype.bitwidth)(array, types.int64), build


@intrinsic
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, array, *values[:2]), align=1)

    return types.void(array, types.int64, vector), build


@intrinsic
def plus(_: Any, vector: Any, number: Any) -> Any:
    """The number is added to each lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        first = builder.insert_element(kind(None), values[1], ir.IntType(32)(0))
        spread = builder.shuffle_vector(first, kind(None), _indices([0] * LANES))
        name = f"llvm.uadd.sat.v{LANES}i{vector.bits}"
        return builder.call(
            get_or_insert_function(builder.module, ir.FunctionType(kind, [kind, kind]), name), [values[0], spread]
        )

    return vector(vector, types.Integer.from_bitwidth(vector.bits, signed=False)), build


@intrinsic
def least(_: Any, one: Any, other: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.icmp_unsigned("<", *values), *values)

    return one(one, other), build


@intrinsic
def least_where_different(_: Any, one: Any, other: Any) -> Any:
    """Infinity in the lanes where the two agree."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lower = builder.select(builder.icmp_unsigned("<", *values), *values)
        return builder.or_(lower, builder.sext(builder.icmp_unsigned("==", *values), lower.type))

    return one(one, other), build


def _any_lane(operator: str, one: Any, other: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.icmp_unsigned(operator, *values), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(one, other), build


@intrinsic
def differ(_: Any, one: Any, other: Any) -> Any:
    return _any_lane("!=", one, other)


@intrinsic
def is_below_somewhere(_: Any, one: Any, other: Any) -> Any:
    return _any_lane("<", one, other)


@intrinsic
def weighted_sum(_: Any, vector: Any, weights: Any, row: Any) -> Any:
    """Of the lanes, by a row of an array of floats."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        factors = builder.load(_pointer(context, builder, weights, *values[1:]), align=1)
        terms = builder.fmul(builder.uitofp(values[0], factors.type), factors)
        while (count := terms.type.count) > 1:
            halves = range(count // 2), range(count // 2, count)
            terms = builder.fadd(*(builder.shuffle_vector(terms, terms, _indices(half)) for half in halves))
        return builder.extract_element(terms, ir.IntType(32)(0))

    return types.float64(vector, weights, types.int64), build
