"""How the kernel is compiled, and an exponential that the compiler can vectorise.

Numba renews its cache when ``kernel.py`` changes. After a change here, touch that file.
"""

from collections.abc import Callable
from math import factorial, log
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and division is unchecked, or no loop would use vector instructions.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


def entry_point(function: Function) -> Function:
    """Compile a function for Python to call, without the interpreter lock.

    Numba caches it beside the source, or else in the user's cache folder.
    """
    try:
        return cast(Function, numba.njit(nogil=True, cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither can be written, so each process compiles for itself
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing."""
    # Without its runtime, Numba counts no references to arrays, which would cost more than a loop.
    compiler = numba.njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
    return cast(Function, compiler(function))


def exp(x: Any) -> Any:
    """Return ``e^x``. Compiled, it saturates where the result would overflow or be subnormal."""
    return np.exp(x)


@overload(exp, jit_options={**_OPTIONS, "forceinline": True})
def _compiled_exp(x):  # type: ignore[no-untyped-def]  # Numba compares the two signatures
    """Split ``e^x`` into ``2^k 2^r``: the bits of an exponent, and a Taylor series in ``r``."""
    real: Any = np.dtype(f"f{x.bitwidth // 8}").type
    integer: Any = np.dtype(f"i{x.bitwidth // 8}").type
    mantissa_bits, bias = np.finfo(real).nmant, np.finfo(real).maxexp - 1
    degree = 7 if real is np.float32 else 13  # the next term is below rounding for |r| <= 1/2
    series = tuple(real(log(2) ** power / factorial(power)) for power in range(degree, -1, -1))
    # Half of the range, so that the product of two results is still a normal number.
    log2_e, limit = real(1 / log(2)), real(bias // 2 - 1)

    def implementation(x):  # type: ignore[no-untyped-def]
        power = x * log2_e
        power = limit if power > limit else power
        power = -limit if power < -limit else power
        whole = np.rint(power)
        fraction = power - whole
        value = real(0)
        for term in series:
            value = value * fraction + term
        return value * integer((np.int32(whole) + bias) << mantissa_bits).view(real)

    return implementation
