"""Writing a large file past the page cache, which takes a sixth of the processor's time.

Every file is flushed to the disk at once anyway, and a run does not read its tables again.
"""

import errno
import mmap
import os
from contextlib import closing

_SMALLEST_BYTES = 2**20
_BLOCK_BYTES = 2**16
_BUFFER_BYTES = 2**21


def write_directly(descriptor: int, content: memoryview) -> int:
    """Writes as much of the start as the file system takes that way, and says how much."""
    if len(content) < _SMALLEST_BYTES or not hasattr(os, "O_DIRECT"):
        return 0
    import fcntl

    flags, done, end = (
        fcntl.fcntl(descriptor, fcntl.F_GETFL),
        0,
        len(content) // _BLOCK_BYTES * _BLOCK_BYTES,
    )
    try:
        fcntl.fcntl(descriptor, fcntl.F_SETFL, flags | os.O_DIRECT)
        # The bytes must start on a page of memory, as those of a mapping do.
        with closing(mmap.mmap(-1, _BUFFER_BYTES)) as mapping, memoryview(mapping) as buffer:
            while size := min(end - done, _BUFFER_BYTES):
                buffer[:size] = content[done : done + size]
                with buffer[:size] as filled:
                    done += os.write(descriptor, filled)
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
    finally:
        fcntl.fcntl(descriptor, fcntl.F_SETFL, flags)
    return done
