"""A vector of doubles for Numba, with ordinary arithmetic.

A volatility recursion waits on its own last step, which leaves most of a processor idle. Kernels
therefore run LANES independent recursions at once. The type is LLVM's generic vector, which it
lowers to whatever the processor has (AVX-512, AVX2, SSE2 or NEON). Every operation is element by
element, so a lane's result never depends on its neighbours. Scalars mix in freely.
A row of a float32 matrix is a vector of singles, with the same operations.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from tailset.core.arrays import Floats

LANES = 16
#: The width for sums over models, of which there are often 20: 24 wastes less than 32.
NARROW = 8

#: In annotations: a vector, which exists only inside compiled code.
Lanes = Any

# Takes LLVM's builder and the operands, and emits the instructions that give the result.
_Emit = Callable[..., Any]
_CACHE_LINE_BYTES = 64


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, width: int, element: Any = types.float64) -> None:
        self.width, self.element = width, element
        super().__init__(name=f"Lanes{width}x{element}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.width))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, wanted: _VectorType) -> Any:
    """`value`, of the Numba type `kind`, as a vector: a scalar is put in every lane."""
    if kind == wanted:
        return value
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    scalar = context.cast(builder, value, kind, wanted.element)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    all_from_lane_0 = ir.VectorType(ir.IntType(32), wanted.width)(None)
    return builder.shuffle_vector(first, empty, all_from_lane_0)


def _bits(vector: Any) -> int:
    return 64 if vector.type.element == ir.DoubleType() else 32


def _first_vector(*kinds: Any) -> _VectorType | None:
    return next((kind for kind in kinds if isinstance(kind, _VectorType)), None)


def _typed(emit: _Emit, *kinds: Any) -> tuple[Any, _Emit]:
    """What Numba asks of an intrinsic: its signature, and a function that generates its code.

    `kinds` are the operands' types, vectors or scalars. Scalars alone give LANES doubles.
    """
    result = _first_vector(*kinds) or _VectorType(LANES)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vectors = [
            _as_vector(context, builder, value, kind, result)
            for value, kind in zip(values, kinds, strict=True)
        ]
        return emit(builder, *vectors)

    return result(*kinds), generate


def _unary(emit: _Emit) -> Callable[[Lanes], Lanes]:
    return intrinsic(lambda _, x: _typed(emit, x))  # type: ignore[no-any-return]


def _binary(emit: _Emit) -> Callable[[Lanes, Lanes], Lanes]:
    return intrinsic(lambda _, x, y: _typed(emit, x, y))  # type: ignore[no-any-return]


def _ternary(emit: _Emit) -> Callable[[Lanes, Lanes, Lanes], Lanes]:
    return intrinsic(lambda _, x, y, z: _typed(emit, x, y, z))  # type: ignore[no-any-return]


def _llvm(name: str) -> _Emit:
    """A call of one of LLVM's own functions, such as `sqrt`."""

    def emit(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        signature = ir.FunctionType(vector, [vector] * len(values))
        full_name = f"llvm.{name}.v{vector.count}f{_bits(values[0])}"
        function = cgutils.get_or_insert_function(builder.module, signature, full_name)
        return builder.call(function, values)

    return emit


def _on_bits(instruction: str, operands: dict[int, int]) -> Callable[[Lanes], Lanes]:
    """An integer instruction on the bits of each number.

    `operands` has its second operand for doubles (64) and for singles (32).
    """

    def emit(builder: Any, x: Any) -> Any:
        integers = ir.VectorType(ir.IntType(_bits(x)), x.type.count)
        operand = integers([operands[_bits(x)]] * x.type.count)
        result = getattr(builder, instruction)(builder.bitcast(x, integers), operand)
        return builder.bitcast(result, x.type)

    return _unary(emit)


def _add_bits(builder: Any, x: Any, y: Any) -> Any:
    integers = ir.VectorType(ir.IntType(_bits(x)), x.type.count)
    total = builder.add(builder.bitcast(x, integers), builder.bitcast(y, integers))
    return builder.bitcast(total, x.type)


def _converter(instruction: str, element: Any) -> Callable[[Lanes], Lanes]:
    """A conversion of every lane to the type `element`."""

    def typed(_: Any, x: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            wanted = context.get_value_type(signature.return_type)
            return getattr(builder, instruction)(values[0], wanted)

        return _VectorType(x.width, element)(x), generate

    return intrinsic(typed)  # type: ignore[no-any-return]


def _predicate(emit: _Emit) -> Callable[[Lanes], bool]:
    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return emit(builder, values[0])

    return intrinsic(lambda _, x: (types.boolean(x), generate))  # type: ignore[no-any-return]


def _any_negative(builder: Any, x: Any) -> Any:
    signs = builder.bitcast(builder.fcmp_ordered("<", x, x.type(None)), ir.IntType(x.type.count))
    return builder.icmp_unsigned("!=", signs, signs.type(0))


def _define_operator(symbol: Any, emit: _Emit) -> None:
    """Let an operator such as + take two vectors, or a vector and a scalar."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, generate_typed = _typed(emit, *signature.args)
        return generate_typed(context, builder, signature, values)

    def typer(_: Any) -> Callable[[Any, Any], Any]:
        return lambda x, y: _first_vector(x, y)

    type_callable(symbol)(typer)
    lower_builtin(symbol, _VectorType, _VectorType)(generate)
    lower_builtin(symbol, _VectorType, types.Number)(generate)
    lower_builtin(symbol, types.Number, _VectorType)(generate)


for _symbol, _emit in {
    operator.add: ir.IRBuilder.fadd,
    operator.iadd: ir.IRBuilder.fadd,
    operator.sub: ir.IRBuilder.fsub,
    operator.mul: ir.IRBuilder.fmul,
    operator.imul: ir.IRBuilder.fmul,
    operator.truediv: ir.IRBuilder.fdiv,
}.items():
    _define_operator(_symbol, _emit)

#: The same number in every lane.
spread = _unary(lambda _, x: x)
sqrt = _unary(_llvm("sqrt"))
absolute = _unary(_llvm("fabs"))
#: x * y + z, in one instruction where the processor has it.
fma = _ternary(_llvm("fmuladd"))
#: The larger of x and y; y if x is NaN.
at_least = _binary(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
#: The smaller of x and y; y if x is NaN.
at_most = _binary(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
#: y where x < 0, else z.
if_negative = _ternary(lambda b, x, y, z: b.select(b.fcmp_ordered("<", x, x.type(None)), y, z))

#: True if any lane is below zero.
any_negative = _predicate(_any_negative)
#: True for a vector of singles. The compiler knows it, and drops the other branch.
is_single = _predicate(lambda _, x: ir.IntType(1)(int(_bits(x) == 32)))
#: From doubles to singles, and back.
narrowed = _converter("fptrunc", types.float32)
widened = _converter("fpext", types.float64)
#: Rows of unsigned integers can only be added, and turned into doubles and back.
add_unsigned = _binary(ir.IRBuilder.add)
from_unsigned = _converter("uitofp", types.float64)
to_unsigned = _converter("fptoui", types.uint32)

# What `exp` and `log` do to the bits of a floating-point number.
#: Move the lowest bits to where the exponent is kept, and back.
shift_to_exponent = _on_bits("shl", {64: 52, 32: 23})
shift_from_exponent = _on_bits("lshr", {64: 52})
#: Add the bits of x and y as integers.
add_bits = _binary(_add_bits)
#: The double 2^52 + n, from the bits of a small whole number n.
add_to_two_52 = _on_bits("or_", {64: 0x4330000000000000})


def _address(context: Any, builder: Any, signature: Any, values: Any, width: int) -> Any:
    """A pointer to vector `row` of `array`, the first two of an intrinsic's `values`."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    first = builder.gep(array.data, [builder.mul(row, row.type(width))])
    return builder.bitcast(first, ir.VectorType(first.type.pointee, width).as_pointer())


def _is_matrix(array: Any) -> bool:
    return bool(array.ndim == 2 and array.layout == "C" and isinstance(array.dtype, types.Number))


def _loader(width: int) -> Callable[[Any, int], Lanes]:
    def typed(_: Any, array: Any, row: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(_address(context, builder, signature, values, width), align=8)

        if not _is_matrix(array):
            return None
        return _VectorType(width, array.dtype)(array, row), generate

    return intrinsic(typed)  # type: ignore[no-any-return]


def _typed_store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, vector.width)
        builder.store(values[2], address, align=8)
        return context.get_dummy_value()

    if not _is_matrix(array) or array.dtype != vector.element:
        return None
    return types.none(array, row, vector), generate


def _typed_prefetch(_: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, NARROW)
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, only_once, as_data = number(0), number(0), number(1)
        builder.call(function, [address, for_reading, only_once, as_data])
        return context.get_dummy_value()

    return types.none(array, row), generate


#: A row of a contiguous matrix with LANES columns, or with NARROW columns.
load = _loader(LANES)
load_narrow = _loader(NARROW)
#: store(matrix, row, vector) writes what `load` or `load_narrow` reads.
store: Callable[[Any, int, Lanes], None] = intrinsic(_typed_store)
#: Begin to fetch a row that `load_narrow` will read. It may lie outside the matrix.
prefetch: Callable[[Any, int], None] = intrinsic(_typed_prefetch)


def aligned_empty(rows: int, width: int = LANES, dtype: Any = np.float64) -> Floats:
    """A matrix whose rows start on cache lines, so that no vector straddles two."""
    spare = _CACHE_LINE_BYTES // np.dtype(dtype).itemsize
    memory = np.empty(rows * width + spare, dtype)
    bytes_to_next_line = -memory.ctypes.data % _CACHE_LINE_BYTES
    first = bytes_to_next_line // memory.itemsize
    return memory[first : first + rows * width].reshape(rows, width)


def aligned_banks(banks: int, rows: int) -> Floats:
    """A stack of aligned matrices, one for each bank of LANES lanes, that are filled with ones.

    Idle lanes are computed too, and stray memory can hold numbers that are slow to multiply.
    """
    matrix = aligned_empty(banks * rows)
    matrix.fill(1)
    return matrix.reshape(banks, rows, LANES)
