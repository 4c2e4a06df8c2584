"""The numba type of lanes, and the writing of LLVM instructions for it."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import models, register_model

LANES = 16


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
    """Writes the LLVM instructions of one call."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.types, self.result = signature.args, signature.return_type

    def vector(self, dtype: Any) -> Any:
        return self.context.get_value_type(LanesType(dtype))

    def splat(self, value: Any) -> Any:
        empty = ir.Constant(ir.VectorType(value.type, LANES), ir.Undefined)
        first = self.builder.insert_element(empty, value, cgutils.int32_t(0))
        return self.builder.shuffle_vector(
            first, empty, ir.Constant(self.vector(types.int32), None)
        )

    def operand(self, position: int) -> Any:
        """An argument as lanes. A scalar takes the result's precision and fills every lane."""
        value, kind = self.values[position], self.types[position]
        if isinstance(kind, LanesType):
            return value
        return self.splat(self.context.cast(self.builder, value, kind, self.result.dtype))

    def operands(self) -> list[Any]:
        return [self.operand(position) for position in range(len(self.values))]

    def data(self) -> Any:
        """The address of the array that is the first argument."""
        array = self.context.make_array(self.types[0])
        return array(self.context, self.builder, self.values[0]).data

    def row(self) -> Any:
        """The address of the array's row that the second argument names."""
        row = self.context.cast(self.builder, self.values[1], self.types[1], types.intp)
        rows = self.builder.bitcast(self.data(), self.vector(self.types[0].dtype).as_pointer())
        return self.builder.gep(rows, [row])

    def shuffle(self, first: Any, second: Any, picks: list[int]) -> Any:
        """The elements that `picks` names, counting through one vector and on through the other."""
        mask = ir.Constant(ir.VectorType(cgutils.int32_t, len(picks)), picks)
        return self.builder.shuffle_vector(first, second, mask)

    def join(self, parts: list[Any]) -> Any:
        """Short vectors, end to end."""
        while len(parts) > 1:
            whole = list(range(2 * parts[0].type.count))
            parts = [self.shuffle(parts[i], parts[i + 1], whole) for i in range(0, len(parts), 2)]
        return parts[0]

    def call(self, name: str, arguments: Sequence[Any]) -> Any:
        dtype = self.result.dtype
        kind = ir.FunctionType(self.vector(dtype), [argument.type for argument in arguments])
        name = f"llvm.{name}.v{LANES}f{dtype.bitwidth}"
        return self.builder.call(
            cgutils.get_or_insert_function(self.builder.module, kind, name), arguments
        )

    def runs(self, starts: Any, length: int) -> list[Any]:
        """For each lane, a short vector from the array, at the index that `starts` points to."""
        builder, data, runs = self.builder, self.data(), []
        short = ir.VectorType(self.context.get_value_type(self.types[0].dtype), length)
        for lane in range(LANES):
            start = builder.load(builder.gep(starts, [cgutils.intp_t(lane)]))
            address = builder.bitcast(builder.gep(data, [start]), short.as_pointer())
            runs.append(builder.load(address, align=4, typ=short))
        return runs

    def gather(self, element: Any, index: Any, offset: int = 0) -> Any:
        """Read the array as a run of `element`, at `index + offset` in each lane."""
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
