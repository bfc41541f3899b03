"""Reads a blueprint from standard input, and writes its object files to standard output. See `compilation`."""

import gc
import marshal
import os
import sys
import threading
import time

from slsim.children import ANSWERS_BEGIN


def _leave_with(parent: int) -> None:
    """End this process when its parent has gone. It takes no signals, so nothing else would."""
    while os.getppid() == parent:
        time.sleep(0.1)
    os._exit(1)


def main(parent: str, length: str, shortcuts: str, *target: str) -> None:
    if os.name == "posix":  # on Windows a launcher may stand between
        threading.Thread(target=_leave_with, args=(int(parent),), daemon=True).start()
    request = sys.stdin.buffer.read(int(length))  # before the slow imports, since the caller waits for this
    gc.disable()  # the process is short-lived, and collecting would take a tenth of its time
    out, sys.stdout = sys.stdout.buffer, sys.stderr

    from slsim.native.blueprint import restore
    from slsim.native.compiler.machine_code import emit
    from slsim.native.compiler.translation import register, translate
    from slsim.native.target import Target

    if int(shortcuts):
        from slsim.native.compiler.shortcuts import take_shortcuts

        take_shortcuts()
    libraries, formulas = restore(request)
    register(formulas)
    outcomes: list[bytes | str] = []
    for entries in libraries:
        try:
            outcomes.append(emit(translate(entries), Target(*target)))
        except Exception as error:  # the other libraries may be sound
            outcomes.append(f"{type(error).__name__}: {error}")
    out.write(ANSWERS_BEGIN + marshal.dumps(outcomes))
    out.flush()
    os._exit(0)  # freeing numba's objects one by one takes half a second


if __name__ == "__main__":
    main(*sys.argv[1:])
