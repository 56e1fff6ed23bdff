"""A pipe for a command that runs in the test's own process."""

import os
import threading
from contextlib import contextmanager, suppress


@contextmanager
def named_pipe(path, content):
    """It is written in pieces of an odd size."""

    def write():
        with suppress(BrokenPipeError), open(path, "wb", 0) as pipe:
            for start in range(0, len(content), 50_001):
                pipe.write(content[start : start + 50_001])

    os.mkfifo(path)
    threading.Thread(target=write, daemon=True).start()
    try:
        yield
    finally:
        os.remove(path)
