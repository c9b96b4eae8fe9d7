"""A process can connect to one Ray only, so its threads share that, and the last one ends it."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, ExitStack, contextmanager


class SharedConnection:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._users = 0
        self._open = ExitStack()

    @contextmanager
    def use(
        self, connect: Callable[[], AbstractContextManager[None]], check: Callable[[], None]
    ) -> Iterator[None]:
        """The first user connects. Each later one checks that this is the connection it wants."""
        with self._lock:
            if self._users:
                check()
            elif threading.current_thread() is threading.main_thread():
                self._open.enter_context(connect())
            else:
                self._open.enter_context(_in_own_thread(connect()))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._open.close()


@contextmanager
def _in_own_thread(connection: AbstractContextManager[None]) -> Iterator[None]:
    """On Linux, Ray's processes are killed when the thread that started them ends."""
    opened: Future[None] = Future()
    released = threading.Event()

    def hold() -> None:
        try:
            with connection:
                opened.set_result(None)
                released.wait()
        except BaseException as error:
            if opened.done():
                raise
            opened.set_exception(error)

    holder = threading.Thread(target=hold, name="bandmarket-ray", daemon=True)
    holder.start()
    try:
        opened.result()
        yield
    finally:
        released.set()
        holder.join()
