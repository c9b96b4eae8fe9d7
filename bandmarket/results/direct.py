"""Writing a large file past the page cache, which takes a sixth of the processor's time.

Every file is flushed to the disk at once anyway, and a run does not read its tables again.
"""

import errno
import mmap
import os
import threading
from contextlib import suppress

_SMALLEST_BYTES = 2**20
_BLOCK_BYTES = 2**16
_BUFFER_BYTES = 2**22
_kept = threading.local()


def _buffer() -> memoryview:
    """The bytes must start on a page, as a mapping's do. Fresh pages cost more than the copy."""
    if not hasattr(_kept, "buffer"):
        mapping = mmap.mmap(-1, _BUFFER_BYTES, mmap.MAP_PRIVATE)
        with suppress(AttributeError, OSError):
            mapping.madvise(mmap.MADV_HUGEPAGE)
        _kept.buffer = memoryview(mapping)
    return _kept.buffer


def write_directly(descriptor: int, content: memoryview) -> int:
    """Writes as much of the start as the file system takes that way, and says how much."""
    if len(content) < _SMALLEST_BYTES or not hasattr(os, "O_DIRECT"):
        return 0
    import fcntl

    flags, buffer = fcntl.fcntl(descriptor, fcntl.F_GETFL), _buffer()
    done, end = 0, len(content) // _BLOCK_BYTES * _BLOCK_BYTES
    try:
        fcntl.fcntl(descriptor, fcntl.F_SETFL, flags | os.O_DIRECT)
        while size := min(end - done, _BUFFER_BYTES):
            buffer[:size] = content[done : done + size]
            done += os.write(descriptor, buffer[:size])
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
    finally:
        fcntl.fcntl(descriptor, fcntl.F_SETFL, flags)
    return done
