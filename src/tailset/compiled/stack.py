"""Aligning a compiled function's stack, which LLVM does not do for the vectors that it spills."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic


def _typed(_: Any) -> Any:
    def generate(context: Any, builder: Any, *_: Any) -> Any:
        builder.function.attributes.alignstack = 64
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return types.none(), generate


#: For a helper that runs out of registers: no vector on its stack then straddles two cache lines.
#: No `inlined` function may call that helper, since Numba would force it inline as well.
align_stack: Callable[[], None] = intrinsic(_typed)
