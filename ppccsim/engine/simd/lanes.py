"""SIMD vectors for compiled code. A vector has `LANES` lanes, each for a replicate or a rank.

Arithmetic on them reads like scalar code, and compiles to LLVM's generic vectors. LLVM maps those
to whatever the CPU has (AVX-512, AVX2, SSE, NEON), and keeps them in registers across a loop, which
its loop vectoriser cannot do for arrays. Nothing here names a CPU instruction or reorders a sum.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 16

Lanes: TypeAlias = Any
"""The annotation for a vector. Its real type, `LanesType`, exists only in compiled code."""


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


class Emitter:
    """A writer of the LLVM instructions for one call of a vector operation."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.types, self.result = signature.args, signature.return_type

    def vector(self, dtype: Any) -> Any:
        return self.context.get_value_type(LanesType(dtype))

    def splat(self, value: Any) -> Any:
        empty = ir.Constant(ir.VectorType(value.type, LANES), ir.Undefined)
        first = self.builder.insert_element(empty, value, cgutils.int32_t(0))
        return self.shuffle(first, empty, [0] * LANES)

    def operands(self) -> list[Any]:
        """Return the arguments as vectors. A scalar is cast to the result's type and repeated."""
        operands = []
        for value, kind in zip(self.values, self.types, strict=True):
            if not isinstance(kind, LanesType):
                value = self.splat(self.context.cast(self.builder, value, kind, self.result.dtype))
            operands.append(value)
        return operands

    def data(self, position: int = 0) -> Any:
        """Return the address of the array that is the call's argument at `position`."""
        assert self.types[position].layout == "C", "lanes would misread an array that has strides"
        array = self.context.make_array(self.types[position])
        return array(self.context, self.builder, self.values[position]).data

    def row(self) -> Any:
        """Return the address of the array's row whose index is the call's second argument."""
        row = self.context.cast(self.builder, self.values[1], self.types[1], types.intp)
        rows = self.builder.bitcast(self.data(), self.vector(self.types[0].dtype).as_pointer())
        return self.builder.gep(rows, [row])

    def shuffle(self, first: Any, second: Any, picks: list[int]) -> Any:
        """Return the elements at the indices `picks` in two vectors laid end to end."""
        mask = ir.Constant(ir.VectorType(cgutils.int32_t, len(picks)), picks)
        return self.builder.shuffle_vector(first, second, mask)

    def join(self, parts: list[Any]) -> Any:
        """Concatenate short vectors into one."""
        while len(parts) > 1:
            whole = list(range(2 * parts[0].type.count))
            parts = [self.shuffle(parts[i], parts[i + 1], whole) for i in range(0, len(parts), 2)]
        return parts[0]

    def call(self, name: str, arguments: list[Any]) -> Any:
        """Apply one of LLVM's floating-point functions to vectors of one type."""
        vector = arguments[0].type
        kind = ir.FunctionType(vector, [vector] * len(arguments))
        name = f"llvm.{name}.v{LANES}{vector.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, arguments)

    def runs(self, starts: Any, length: int) -> list[Any]:
        """Load `length` consecutive array elements for each lane, from its index in `starts`."""
        builder, data, runs = self.builder, self.data(), []
        short = ir.VectorType(self.context.get_value_type(self.types[0].dtype), length)
        for lane in range(LANES):
            start = builder.load(builder.gep(starts, [cgutils.intp_t(lane)]))
            address = builder.bitcast(builder.gep(data, [start]), short.as_pointer())
            runs.append(builder.load(address, align=4, typ=short))
        return runs

    def gather(self, element: Any, index: Any, offset: int = 0) -> Any:
        """Load item `index + offset` of the array for each lane. The items have type `element`."""
        builder = self.builder
        base = builder.bitcast(self.data(), element.as_pointer())
        base = builder.gep(base, [cgutils.intp_t(offset)])
        addresses = builder.gep(base, [index], source_etype=element)
        addresses.type = ir.VectorType(base.type, LANES)  # llvmlite assumes a scalar index
        vector = ir.VectorType(element, LANES)
        every_lane = ir.Constant(ir.VectorType(cgutils.bool_t, LANES), [1] * LANES)
        arguments = [addresses, cgutils.int32_t(4), every_lane, ir.Constant(vector, ir.Undefined)]
        kind = ir.FunctionType(vector, [argument.type for argument in arguments])
        name = f"llvm.masked.gather.v{LANES}{element.intrinsic_name}.v{LANES}p0"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def lower(emit: Callable[[Emitter], Any]) -> Callable[..., Any]:
    return lambda *call: emit(Emitter(*call))


def _lanes_among(*kinds: Any) -> Any:
    """Return the vector type that a call's non-scalar arguments share, or None if there is none."""
    found = {kind for kind in kinds if not isinstance(kind, types.Number)}
    lanes = found.pop() if len(found) == 1 else None
    return lanes if isinstance(lanes, LanesType) else None


def _define(function: Callable[..., Any], for_floats: str, for_integers: str) -> None:
    """Define a binary operator on vectors, given its LLVM instructions for floats and integers."""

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
    """Return a vector with the scalar `value` in every lane."""
    return LanesType(value)(value), lower(lambda code: code.operands()[0])


@intrinsic
def lane_numbers(_: Any) -> Any:
    """Return the vector 0, 1, 2 and so on."""
    numbers = list(range(LANES))
    return LanesType(types.intp)(), lower(lambda code: code.vector(types.intp)(numbers))


@intrinsic
def splat(_: Any, array: Any, index: Any) -> Any:
    """Return `array.flat[index]` in every lane. The array must be C-ordered, and the index ≥ 0."""

    def emit(code: Emitter) -> Any:
        return code.splat(code.builder.load(code.builder.gep(code.data(), [code.values[1]])))

    return LanesType(array.dtype)(array, types.intp), lower(emit)


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Return one row of a C-ordered array with `LANES` columns, as a vector."""

    def emit(code: Emitter) -> Any:
        return code.builder.load(code.row(), align=4, typ=code.vector(array.dtype))

    return LanesType(array.dtype)(array, row), lower(emit)


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """Write a vector into one row of a C-ordered array with `LANES` columns."""

    def emit(code: Emitter) -> Any:
        code.builder.store(code.values[2], code.row(), align=4)
        return code.context.get_dummy_value()

    return types.none(array, row, LanesType(array.dtype)), lower(emit)


@intrinsic
def take(_: Any, array: Any, index: Any) -> Any:
    """Return `array.flat[index]`, where each lane has its own index."""

    def emit(code: Emitter) -> Any:
        return code.gather(code.context.get_value_type(array.dtype), code.values[1])

    return LanesType(array.dtype)(array, index), lower(emit)


@intrinsic
def take_pair(_: Any, array: Any, index: Any) -> Any:
    """Return `array[index, 0]` and `array[index, 1]`, where each lane has its own index."""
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
    """Return the four vectors `array.flat[starts + k]`, for k from 0 to 3. Each lane has a start.

    One short load for each lane, and 4 × 4 transposes, cost a fraction of four gathers.
    """
    result = types.UniTuple(LanesType(array.dtype), 4)

    def emit(code: Emitter) -> Any:
        builder = code.builder
        runs = code.runs(code.data(1), 4)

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
    """Convert a vector's values to the floating-point type `dtype`. Integers count as signed."""
    source, target = lanes.dtype, dtype.dtype

    def emit(code: Emitter) -> Any:
        if isinstance(source, types.Integer):
            return code.builder.sitofp(code.values[0], code.vector(target))
        resize = code.builder.fpext if target.bitwidth > source.bitwidth else code.builder.fptrunc
        return resize(code.values[0], code.vector(target))

    return LanesType(target)(lanes, dtype), lower(emit)


@intrinsic
def truncate(_: Any, lanes: Any) -> Any:
    """Convert a vector's values to integers that can serve as indices."""

    def emit(code: Emitter) -> Any:
        return code.builder.fptosi(code.values[0], code.vector(types.intp))

    return LanesType(types.intp)(lanes), lower(emit)


@intrinsic
def view(_: Any, lanes: Any, dtype: Any) -> Any:
    """Reinterpret a vector's bits as another `dtype` of the same width."""

    def emit(code: Emitter) -> Any:
        return code.builder.bitcast(code.values[0], code.vector(dtype.dtype))

    return LanesType(dtype.dtype)(lanes, dtype), lower(emit)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return `a * b + c`, with a single rounding if the CPU has a fused multiply-add."""
    return _lanes_among(a, b, c)(a, b, c), lower(lambda code: code.call("fmuladd", code.operands()))


@intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    return lanes(lanes), lower(lambda code: code.call("sqrt", code.operands()))


def _select(code: Emitter, comparison: str) -> Any:
    """Compare a call's first two arguments, and choose between its last two in each lane."""
    operands = code.operands()
    holds = code.builder.fcmp_ordered(comparison, *operands[:2])
    return code.builder.select(holds, *operands[-2:])


@intrinsic
def at_most(_: Any, lanes: Any, limit: Any) -> Any:
    """Return the smaller of each lane and `limit`. A NaN becomes `limit`."""
    return lanes(lanes, limit), lower(lambda code: _select(code, "<"))


@intrinsic
def at_least(_: Any, lanes: Any, limit: Any) -> Any:
    """Return the larger of each lane and `limit`. A NaN becomes `limit`."""
    return lanes(lanes, limit), lower(lambda code: _select(code, ">"))


@intrinsic
def where_above(_: Any, lanes: Any, limit: Any, chosen: Any, otherwise: Any) -> Any:
    """Return `chosen` in the lanes that exceed `limit`, and `otherwise` in the others."""
    return otherwise(lanes, limit, chosen, otherwise), lower(lambda code: _select(code, ">"))


@intrinsic
def any_above(_: Any, lanes: Any, limit: Any) -> Any:
    def emit(code: Emitter) -> Any:
        above = code.builder.fcmp_ordered(">", code.values[0], code.splat(code.values[1]))
        bits = code.builder.bitcast(above, ir.IntType(LANES))
        return code.builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(lanes, lanes.dtype), lower(emit)


@intrinsic
def preceding(_: Any, before: Any, now: Any) -> Any:
    """Return the lane to the left of each lane of `now`. For the first, it is `before`'s last."""
    picks = list(range(LANES - 1, 2 * LANES - 1))
    return now(before, now), lower(lambda code: code.shuffle(code.values[0], code.values[1], picks))


def _reduce(code: Emitter, combine: Callable[[Any, Any], Any]) -> Any:
    """Combine a vector's two halves until one lane is left. The order is the same on every CPU."""
    vector, length = code.values[0], LANES
    while length := length // 2:
        halves = (list(range(start, start + length)) for start in (0, length))
        vector = combine(*(code.shuffle(vector, vector, half) for half in halves))
    return code.builder.extract_element(vector, cgutils.int32_t(0))


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """Return the sum of the lanes."""
    return lanes.dtype(lanes), lower(lambda code: _reduce(code, code.builder.fadd))


@intrinsic
def largest(_: Any, lanes: Any) -> Any:
    """Return the value of the largest lane."""

    def emit(code: Emitter) -> Any:
        builder = code.builder
        return _reduce(code, lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))

    return lanes.dtype(lanes), lower(emit)


def scratch(rows: int, dtype: Any) -> NDArray[Any]:
    """Return an uninitialised array with `LANES` columns that starts on a cache line."""
    raw = np.empty((rows + 1) * LANES, dtype)
    skip = -raw.ctypes.data % 64 // raw.itemsize
    return raw[skip : skip + rows * LANES].reshape(rows, LANES)
