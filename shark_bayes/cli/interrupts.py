"""Ctrl-C that stops a command cleanly while it compiles or runs compiled code."""

import signal
import sys
import traceback
from types import FrameType

#: Modules that native code calls without looking for an exception: LLVM's callbacks, and Numba's as it
#: returns arrays and named tuples. An interrupt raised there is lost, or crashes the process.
_CALLED_BACK = ("llvmlite.", "numba.core.serialize", "namedtuple_")


def _interrupt_when_safe(frame: FrameType | None, *_: object) -> None:
    modules = (caller.f_globals.get("__name__", "") for caller, _line in traceback.walk_stack(frame))
    if not any(module.startswith(_CALLED_BACK) for module in modules):
        raise KeyboardInterrupt  # this also removes the profile function
    sys.setprofile(_interrupt_when_safe)  # ask again at each call and return


def hold_interrupts_in_callbacks() -> None:
    """Make Ctrl-C wait until native code has returned. A process that ignores Ctrl-C goes on ignoring it."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda _, frame: _interrupt_when_safe(frame))
