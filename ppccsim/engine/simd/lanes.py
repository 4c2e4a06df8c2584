"""Operations on `LANES` numbers that move in step, one for each replicate.

Arithmetic on lanes reads like scalar code and lowers to LLVM's generic vectors. LLVM maps those to
whatever the CPU has (AVX-512, AVX2, SSE, NEON), and keeps them in registers across a loop, which
its loop vectoriser cannot do for arrays. Nothing here names an instruction or reorders a sum.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, lower_builtin, type_callable
from numpy.typing import NDArray

from ppccsim.engine.simd.llvm_emitter import LANES as LANES, Emitter, LanesType, lower

Lanes: TypeAlias = Any
"""How annotations spell a value of `LanesType`, which exists only in compiled code."""


def _lanes_among(*kinds: Any) -> Any:
    """The one lane type among a call's arguments; the others must be numbers."""
    found = {kind for kind in kinds if not isinstance(kind, types.Number)}
    lanes = found.pop() if len(found) == 1 else None
    return lanes if isinstance(lanes, LanesType) else None


def _define(function: Callable[..., Any], for_floats: str, for_integers: str) -> None:
    """Give lanes a binary operator, by the names of its LLVM instructions."""

    def emit(code: Emitter) -> Any:
        dtype = code.result.dtype
        name = for_floats if isinstance(dtype, types.Float) else for_integers
        if name == "lshr" and dtype.signed:
            name = "ashr"
        return getattr(code.builder, name)(*code.operands())

    type_callable(function)(lambda context: lambda a, b: _lanes_among(a, b))
    for kinds in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(function, *kinds)(lower(emit))


_define(operator.add, "fadd", "add")
_define(operator.iadd, "fadd", "add")
_define(operator.sub, "fsub", "sub")
_define(operator.mul, "fmul", "mul")
_define(operator.truediv, "fdiv", "")
_define(operator.and_, "", "and_")
_define(operator.or_, "", "or_")
_define(operator.xor, "", "xor")
_define(operator.lshift, "", "shl")
_define(operator.rshift, "", "lshr")


@intrinsic
def fill(_: Any, value: Any) -> Any:
    """The scalar `value` in every lane."""
    return LanesType(value)(value), lower(lambda code: code.operand(0))


@intrinsic
def splat(_: Any, array: Any, index: Any) -> Any:
    """`array.flat[index]` in every lane. The array is C-ordered, and the index is not negative."""

    def emit(code: Emitter) -> Any:
        return code.splat(code.builder.load(code.builder.gep(code.data(), [code.values[1]])))

    return LanesType(array.dtype)(array, types.intp), lower(emit)


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of a C-ordered array whose rows are `LANES` long."""

    def emit(code: Emitter) -> Any:
        return code.builder.load(code.row(), align=4, typ=code.vector(array.dtype))

    return LanesType(array.dtype)(array, row), lower(emit)


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """Write a row of a C-ordered array whose rows are `LANES` long."""

    def emit(code: Emitter) -> Any:
        code.builder.store(code.values[2], code.row(), align=4)
        return code.context.get_dummy_value()

    return types.none(array, row, LanesType(array.dtype)), lower(emit)


@intrinsic
def take(_: Any, array: Any, index: Any) -> Any:
    """`array.flat[index]`, lane by lane."""

    def emit(code: Emitter) -> Any:
        return code.gather(code.context.get_value_type(array.dtype), code.values[1])

    return LanesType(array.dtype)(array, index), lower(emit)


@intrinsic
def take_pair(_: Any, array: Any, index: Any) -> Any:
    """`array[index, 0], array[index, 1]`, lane by lane."""
    result = types.UniTuple(LanesType(array.dtype), 2)

    def emit(code: Emitter) -> Any:
        builder, rows = code.builder, code.values[1]
        if array.dtype == types.float64:
            pair = [code.gather(ir.DoubleType(), builder.add(rows, rows), at) for at in (0, 1)]
        else:  # two float32 are one 64-bit word, which halves the loads
            words = code.gather(ir.IntType(64), rows)
            both = builder.bitcast(words, ir.VectorType(ir.FloatType(), 2 * LANES))
            pair = [code.shuffle(both, both, list(range(at, 2 * LANES, 2))) for at in (0, 1)]
        return code.context.make_tuple(builder, result, pair)

    return result(array, index), lower(emit)


@intrinsic
def take_four(_: Any, array: Any, starts: Any) -> Any:
    """`array.flat[start + k]` for k from 0 to 3, with one of the array `starts` for each lane.

    Short loads and a 4 × 4 transpose cost a fraction of four gathers.
    """
    result = types.UniTuple(LanesType(array.dtype), 4)

    def emit(code: Emitter) -> Any:
        builder = code.builder
        runs = code.runs(
            code.context.make_array(starts)(code.context, builder, code.values[1]).data, 4
        )

        def mix(x: Any, y: Any, from_x: list[int], order: list[int]) -> Any:
            picks = [*from_x, *(LANES + i for i in from_x)]
            return code.shuffle(x, y, [g + picks[i] for g in range(0, LANES, 4) for i in order])

        a, b, c, d = (code.join(runs[k::4]) for k in range(4))
        halves, columns = ([0, 1], [2, 3]), []
        for half in halves:
            ab, cd = mix(a, b, half, [0, 2, 1, 3]), mix(c, d, half, [0, 2, 1, 3])
            columns += [mix(ab, cd, pair, [0, 1, 2, 3]) for pair in halves]
        return code.context.make_tuple(builder, result, columns)

    return result(array, starts), lower(emit)


@intrinsic
def convert(_: Any, lanes: Any, dtype: Any) -> Any:
    """The same values as floats of another `dtype`. Integers count as signed."""
    source, target = lanes.dtype, dtype.dtype

    def emit(code: Emitter) -> Any:
        if isinstance(source, types.Integer):
            return code.builder.sitofp(code.values[0], code.vector(target))
        resize = code.builder.fpext if target.bitwidth > source.bitwidth else code.builder.fptrunc
        return resize(code.values[0], code.vector(target))

    return LanesType(target)(lanes, dtype), lower(emit)


@intrinsic
def view(_: Any, lanes: Any, dtype: Any) -> Any:
    """The same bits as another `dtype` of equal width."""

    def emit(code: Emitter) -> Any:
        return code.builder.bitcast(code.values[0], code.vector(dtype.dtype))

    return LanesType(dtype.dtype)(lanes, dtype), lower(emit)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`, in one rounding where the CPU can."""
    return _lanes_among(a, b, c)(a, b, c), lower(lambda code: code.call("fmuladd", code.operands()))


@intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    return lanes(lanes), lower(lambda code: code.call("sqrt", code.operands()))


def _select(code: Emitter, comparison: str) -> Any:
    """Compare the first two arguments, and choose between the last two."""
    operands = code.operands()
    holds = code.builder.fcmp_ordered(comparison, *operands[:2])
    return code.builder.select(holds, *operands[-2:])


@intrinsic
def at_most(_: Any, lanes: Any, limit: Any) -> Any:
    """The smaller of each lane and `limit`. NaN gives `limit`."""
    return lanes(lanes, limit), lower(lambda code: _select(code, "<"))


@intrinsic
def at_least(_: Any, lanes: Any, limit: Any) -> Any:
    """The larger of each lane and `limit`. NaN gives `limit`."""
    return lanes(lanes, limit), lower(lambda code: _select(code, ">"))


@intrinsic
def where_above(_: Any, lanes: Any, limit: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen if lanes > limit else otherwise`, lane by lane."""
    return otherwise(lanes, limit, chosen, otherwise), lower(lambda code: _select(code, ">"))


@intrinsic
def any_above(_: Any, lanes: Any, limit: Any) -> Any:
    def emit(code: Emitter) -> Any:
        above = code.builder.fcmp_ordered(">", code.values[0], code.splat(code.values[1]))
        bits = code.builder.bitcast(above, ir.IntType(LANES))
        return code.builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(lanes, lanes.dtype), lower(emit)


def scratch(rows: int, dtype: Any) -> NDArray[Any]:
    """Rows of lanes that start on a cache line."""
    raw = np.empty((rows + 1) * LANES, dtype)
    skip = -raw.ctypes.data % 64 // raw.itemsize
    return raw[skip : skip + rows * LANES].reshape(rows, LANES)
