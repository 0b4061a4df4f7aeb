"""Where the app calls a stand-in, on 32-bit MicroPython.

There the simulation's nanoseconds are long integers, so a stand-in may allocate though the app's heap is locked.
And when instructions are counted, those of a stand-in go to an account of their own.
"""

import micropython

from skna_sim.onboard import world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

OUTSIDE = 0  # the account of all that is not the app

pages = [bytearray(1)]  # the first byte of the only one is the account that is being charged
on_crossing: "Callable[[int, int, bool], None] | None" = None  # told: from which account, to which, whether by a call
_NONE: "Any" = object()


def charged_to(inner: int, function: "Any") -> "Any":
    """For up to five positional arguments. It is native, and no closure, since either might allocate at each call.

    It looks up no global at the app's expense. What that costs depends on which names share a slot of a cache.
    """

    @micropython.native  # type: ignore[untyped-decorator]
    def crossing(
        a: "Any" = _NONE,
        b: "Any" = _NONE,
        c: "Any" = _NONE,
        d: "Any" = _NONE,
        e: "Any" = _NONE,
        function: "Any" = function,
        inner: int = inner,
        pages: "list[bytearray]" = pages,
        outside: int = OUTSIDE,
        none: "Any" = _NONE,
    ) -> "Any":
        account = pages[0]
        outer = account[0]
        account[0] = outside
        depth = 0 if inner else world.unlock_heap()
        if on_crossing:
            on_crossing(outer, inner, True)
        try:
            account[0] = inner
            if c is none:
                return function() if a is none else function(a) if b is none else function(a, b)
            return function(a, b, c) if d is none else function(a, b, c, d) if e is none else function(a, b, c, d, e)
        finally:
            account[0] = outside
            if on_crossing:
                on_crossing(inner, outer, False)
            if depth:
                world.relock_heap(depth)
            account[0] = outer

    return crossing


def fence(inner: int, owner: "Any", names: str) -> None:
    """Charge some functions of a module, or methods of a class, to an account."""
    for name in names.split():
        setattr(owner, name, charged_to(inner, getattr(owner, name)))
