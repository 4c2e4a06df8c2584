"""Horner's rule for several polynomials in step, whose degree is known only at run time."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from ppccsim.engine.simd.lanes import Emitter, LanesType, lower


@intrinsic
def horner(_: Any, coefficients: Any, first: Any, count: Any, variables: Any) -> Any:
    """Return a tuple of polynomials' values, one for each vector in the tuple `variables`.

    The polynomials are the columns of `coefficients[first : first + count]`, with the highest
    power in the first row. `count` must be at least 1. The work has the coefficients' precision.

    The loop is written in LLVM's own terms, since only so can it be kept from being unrolled. It
    has few turns, and the code that deals with the remainder of an unrolled loop would slow it.
    """
    dtype, width = coefficients.dtype, len(variables)

    def emit(code: Emitter) -> Any:
        builder, (_, first_row, rows, packed) = code.builder, code.values
        us = [builder.fpext(u, code.vector(dtype)) for u in cgutils.unpack_tuple(builder, packed)]
        start, stop = (
            builder.gep(code.data(), [builder.mul(row, cgutils.intp_t(width))])
            for row in (first_row, builder.add(first_row, rows))
        )

        def row_at(address: Any) -> list[Any]:
            items = (builder.gep(address, [cgutils.intp_t(i)]) for i in range(width))
            return [code.splat(builder.load(item)) for item in items]

        xs = [cgutils.alloca_once_value(builder, x) for x in row_at(start)]
        position = cgutils.alloca_once_value(builder, start)
        test, body, end = (builder.append_basic_block(name) for name in ("test", "body", "end"))
        builder.branch(test)
        builder.position_at_end(test)
        address = builder.gep(builder.load(position), [cgutils.intp_t(width)])
        builder.cbranch(builder.icmp_unsigned("==", address, stop), end, body)
        builder.position_at_end(body)
        for x, u, coefficient in zip(xs, us, row_at(address), strict=True):
            builder.store(code.call("fmuladd", [builder.load(x), u, coefficient]), x)
        builder.store(address, position)
        builder.branch(test).set_metadata("llvm.loop", _not_unrolled(builder.module))
        builder.position_at_end(end)
        return code.context.make_tuple(builder, code.result, [builder.load(x) for x in xs])

    result = types.UniTuple(LanesType(dtype), width)
    return result(coefficients, types.intp, types.intp, variables), lower(emit)


def _not_unrolled(module: ir.Module) -> Any:
    """Return metadata that forbids unrolling. A loop's metadata must begin with itself."""
    hint = module.add_metadata(["llvm.loop.unroll.disable"])
    loop = ir.MDValue(module, [], name=str(len(module.metadata)))
    loop.operands = (loop, hint)
    return loop
