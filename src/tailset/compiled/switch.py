"""Choosing among compiled functions by number, so that one kernel serves all of them."""

from collections.abc import Callable, Sequence
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def switch(functions: Sequence[Callable[..., Any]]) -> Callable[[int, tuple[Any, ...]], Any]:
    """A helper `call(number, arguments)` that gives `functions[number](*arguments)`.

    The functions are helpers with one type of result. The caller vouches for the number.
    """

    def typed(typing: Any, number: Any, arguments: Any) -> Any:
        kinds = [types.Dispatcher(function) for function in functions]
        signatures = [typing.resolve_function_type(kind, tuple(arguments), {}) for kind in kinds]
        (returned,) = {signature.return_type for signature in signatures}

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            result = cgutils.alloca_once(builder, context.get_value_type(returned))
            chosen, packed = values
            unpacked = cgutils.unpack_tuple(builder, packed)
            done = builder.append_basic_block()
            cases = builder.switch(chosen, done)
            for case, (kind, signature) in enumerate(zip(kinds, signatures, strict=True)):
                block = builder.append_basic_block()
                cases.add_case(case, block)
                builder.position_at_end(block)
                conversions = zip(unpacked, arguments, signature.args, strict=True)
                converted = [
                    context.cast(builder, value, given, wanted)
                    for value, given, wanted in conversions
                ]
                call = context.get_function(kind, signature)
                builder.store(call(builder, converted), result)
                builder.branch(done)
            builder.position_at_end(done)
            return builder.load(result)

        return returned(number, arguments), generate

    return intrinsic(typed)  # type: ignore[no-any-return]
