"""The time, inside a kernel. It measures the operators, and never steers the search."""

import time
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

_NANOSECONDS = 10**9


@intrinsic
def nanoseconds(typing_context: Any) -> Any:
    """The system's monotonic clock. The C function is called by its name, so that the kernel can be cached."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = ir.IntType(64)
        small = ir.IntType(32)
        reading = cgutils.alloca_once(builder, ir.LiteralStructType([whole, whole]))
        kind = ir.FunctionType(small, [small, reading.type])
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "clock_gettime"),
            [small(time.CLOCK_MONOTONIC), reading],
        )
        seconds, rest = (builder.extract_value(builder.load(reading), field) for field in range(2))
        return builder.add(builder.mul(seconds, whole(_NANOSECONDS)), rest)

    return types.int64(), generate
