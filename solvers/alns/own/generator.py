"""The operators' random generator. It draws the numbers that NumPy's does, without the arrays that Numba allocates."""

from typing import Any

import numpy as np
from numba import types
from numba.core.typeconv import Conversion
from numba.extending import lower_cast, overload_method, register_jitable, register_model, typeof_impl
from numba.np.random import generator_methods
from numba.np.random.generator_core import NumPyRandomGeneratorTypeModel, next_uint32
from numba.np.random.random_methods import bounded_lemire_uint64, buffered_bounded_lemire_uint32, random_interval

_MOST_IN_32_BITS = np.uint64(2**32 - 1)


class Generator(np.random.Generator):
    """NumPy's in all but its name, by which compiled code finds the methods below."""


class _GeneratorType(types.NumPyRandomGeneratorType):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Generator")
        self.name = "Generator"

    def can_convert_to(self, typing_context: Any, other: Any) -> Any:
        """So that it may stand wherever another of NumPy's generators does."""
        return Conversion.safe if type(other) is types.NumPyRandomGeneratorType else None


register_model(_GeneratorType)(NumPyRandomGeneratorTypeModel)
typeof_impl.register(Generator)(lambda value, context: _GeneratorType())
lower_cast(_GeneratorType, types.NumPyRandomGeneratorType)(lambda context, builder, source, target, value: value)


@register_jitable  # type: ignore[untyped-decorator]
def _up_to(bits: Any, most: np.uint64) -> np.uint64:
    """From 0 to `most`, which is below 2**64 - 1. NumPy draws in a different way for each of these widths."""
    if most == 0:
        return most
    if most < _MOST_IN_32_BITS:
        return np.uint64(buffered_bounded_lemire_uint32(bits, most))
    if most == _MOST_IN_32_BITS:
        return np.uint64(next_uint32(bits))
    return np.uint64(bounded_lemire_uint64(bits, most))


def _fits_int64(kind: Any) -> bool:
    return isinstance(kind, types.Integer) and kind != types.uint64


def _is_left_out(argument: Any) -> bool:
    """Numba gives an overload the default value itself, or that value in an `Omitted`."""
    return isinstance(argument, types.Omitted) or not isinstance(argument, types.Type)


# The arguments have the names that Numba gives them, since its own versions serve for all other calls.
@overload_method(_GeneratorType, "integers", strict=False)  # type: ignore[untyped-decorator]
def _integers(
    inst: Any, low: Any, high: Any = None, size: Any = None, dtype: Any = np.int64, endpoint: Any = False
) -> Any:
    def single(
        inst: Any, low: int, high: Any = None, size: Any = None, dtype: Any = np.int64, endpoint: Any = False
    ) -> Any:
        if low >= high:
            raise ValueError("low >= high")
        least = np.uint64(np.int64(low))  # unsigned, since the width of the range may not fit a signed number
        most = np.uint64(np.int64(high) - 1)
        return np.int64(least + _up_to(inst.bit_generator, most - least))

    def from_zero(
        inst: Any, low: int, high: Any = None, size: Any = None, dtype: Any = np.int64, endpoint: Any = False
    ) -> Any:
        return inst.integers(0, low, size, dtype, endpoint)

    def single_from_zero(
        inst: Any, low: int, high: Any = None, size: Any = None, dtype: Any = np.int64, endpoint: Any = False
    ) -> Any:
        return inst.integers(0, low)

    is_single = all(map(_is_left_out, (size, dtype, endpoint)))
    if _is_left_out(high) or isinstance(high, types.NoneType):
        return single_from_zero if is_single else from_zero
    if _fits_int64(low) and _fits_int64(high) and is_single:
        return single
    numbas = generator_methods.NumPyRandomGeneratorType_integers(inst, low, high, size, dtype, endpoint)
    numbas.__defaults__ = single.__defaults__  # Numba insists on the defaults of this function
    return numbas


@overload_method(_GeneratorType, "shuffle", strict=False)  # type: ignore[untyped-decorator]
def _shuffle(inst: Any, x: Any, axis: Any = 0) -> Any:
    def of_numbers(inst: Any, x: Any, axis: int = 0) -> None:
        if axis not in (0, -1):
            raise IndexError("axis is out of bounds")
        for last in range(len(x) - 1, 0, -1):
            other = np.int64(random_interval(inst.bit_generator, last))
            x[last], x[other] = x[other], x[last]

    if isinstance(x, types.Array) and x.ndim == 1 and isinstance(x.dtype, types.Number | types.Boolean):
        return of_numbers
    return generator_methods.NumPyRandomGeneratorType_shuffle(inst, x, axis)
