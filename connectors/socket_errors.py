"""Why a socket failed, in the system's own words and without the detail that asyncio adds."""

import ctypes
import os
import sys

_FIRST_WINSOCK_CODE = 10_000


def cause_of(error: Exception) -> str:
    code = getattr(error, "errno", None) or 0
    if sys.platform == "win32" and code >= _FIRST_WINSOCK_CODE:
        # The C library calls each of these "Unknown error".
        return f"{ctypes.FormatError(code).rstrip('.')} (error {code})"
    # A failed look-up of a name has a negative code.
    return os.strerror(code) if code > 0 else str(getattr(error, "strerror", None) or error).rstrip(".")
