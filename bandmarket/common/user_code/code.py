"""A run's plug-ins: imported once where they live, then carried as text to any other process."""

import importlib
import inspect
import linecache
import os
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from hashlib import sha256
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from bandmarket.common.deadline import DeadlineMissed, in_time
from bandmarket.common.errors import BandmarketError, InputError, RunError, suggest
from bandmarket.common.parameters import function_of
from bandmarket.common.spread import LostError
from bandmarket.common.user_code.files import OpenedFiles, Use, is_library, watch
from bandmarket.common.user_code.finder import Finder, Source, hidden, hide, is_users
from bandmarket.common.user_code.objects import PythonObject, named
from bandmarket.common.user_code.output import Copying, Output

FILE_PREFIX = "bandmarket_plug_in_"
_NOT_COPIED = (
    "\n  A global is not copied if only text (as for eval, query or globals()) or the body of an "
    "inner class names it. If this is one, use it in the function itself, as in `own = NAME`"
)
_Answer = TypeVar("_Answer")
# Modules, the working folder and standard output belong to the whole process.
_ONE_AT_A_TIME = threading.RLock()
_left_importable: set[str] = set()


def installed(group: str) -> dict[str, str]:
    """What other packages offer under an entry-point group, as `module:attribute` by name."""
    return {point.name: point.value for point in entry_points(group=group)}


class Activity(NamedTuple):
    """What a user's code did in another process."""

    files: dict[str, Use]
    printed: str


class UserCode:
    """It crosses to a worker whole, so no disk need be shared.

    It holds the files and packages that a scenario names, and the modules that they import from
    their own folders or from any other that is no library's.
    """

    def __init__(self) -> None:
        self.finder, self.opened, self.output = Finder(), OpenedFiles(_working_folder()), Output()
        self.aliases: dict[str, str] = {}
        """References by entry point, which a worker could not look up."""
        self.working_folder = self.first_working_folder = _working_folder()
        self.is_mended = False
        """Whether it has changed since the checkpoint that the run goes on from."""
        self.lines: dict[tuple[str, int], str] = {}
        """Those of the Python objects that were given in the place of names."""
        self.has_objects = False
        self._objects: dict[str, Any] = {}
        self._more_paths: list[str] = []
        self._modules: dict[str, ModuleType] = {}
        self._is_running = False

    def __getstate__(self) -> dict[str, Any]:
        """A copy imports its modules anew, from the folder in which they first were."""
        anew = {"_modules": {}, "_is_running": False, "working_folder": self.first_working_folder}
        return {**vars(self), **anew, "_objects": {}, "output": Output()}

    @property
    def is_used(self) -> bool:
        return bool(self.sources) or self.has_objects

    @property
    def sources(self) -> dict[str, Source]:
        return self.finder.sources

    @property
    def files(self) -> dict[str, Use]:
        """Everything that it has imported or read, by absolute path."""
        own = (source.file for source in self.sources.values() if source.content or source.archive)
        imported = {path: Use(fingerprint, is_library(path)) for path, fingerprint in own}
        return self.opened.read | imported

    @property
    def fingerprints(self) -> dict[str, str]:
        return {path: use.fingerprint for path, use in self.files.items()}

    @property
    def modules(self) -> list[ModuleType]:
        return list(self._modules.values())

    def activity(self) -> Activity:
        return Activity(self.files, self.output.drain())

    def absorb(self, activity: Activity) -> None:
        self.opened.add(activity.files)
        self.output.relay(activity.printed)

    def find(self, name: str, what: str, group: str, other_names: Sequence[str] = ()) -> Any:
        """As `load`, but a plain name is looked up among the entry points of `group`."""
        if ":" in name or named(name):
            return self.load(name)
        reference = self.aliases.get(f"{group} {name}") or installed(group).get(name)
        if reference is None:
            hint = suggest(name, [*other_names, *installed(group)])
            raise InputError(f"unknown {what} {name!r}: {hint} (your own is named FILE.py:NAME)")
        self.aliases[f"{group} {name}"] = reference
        return self.load(reference)

    def load(self, reference: str) -> Any:
        """The object that `FILE.py:NAME` or `MODULE:NAME` stands for, or a copy of one given."""
        if named(reference):
            return self._load_object(reference)
        origin, _, attribute = reference.rpartition(":")
        try:
            name = self._add_file(origin) if origin.endswith(".py") else self._add_package(origin)
            with self.running():
                is_new = name not in self._modules
                found: Any = importlib.import_module(name)
                if is_new:
                    self.finder.add_later_imports()
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot load {origin}: {self.describe(error)}") from None
        for part in attribute.split("."):
            if not hasattr(found, part):
                own = [key for key, value in vars(found).items() if callable(value)]
                raise InputError(f"{origin} has no {attribute!r}: {suggest(part, own)}")
            found = getattr(found, part)
        return found

    def _load_object(self, given: str) -> Any:
        if not isinstance(given, PythonObject):
            raise InputError(
                f"{given} is only the name of a Python object; give the object itself, from Python"
            )
        if given not in self._objects:
            self.has_objects = True
            self.lines |= given.contents.lines
            try:
                for module in given.contents.imports:
                    if module not in self.sources and (source := self.finder.read(module)):
                        self.sources[module] = source
                        self.finder.add_later_imports()
                with self.running():
                    self._objects[str(given)] = given.copy()
            except Exception as error:
                raise InputError(f"cannot load {given}: {self.describe(error)}") from None
        return self._objects[given]

    def describe(self, error: BaseException) -> str:
        """The error, and the last line of the user's own that it passed through."""
        text = f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
        if isinstance(error, BandmarketError):
            text = str(error)
        paths = {source.path for source in self.sources.values()}
        for frame in reversed(traceback.extract_tb(error.__traceback__)):
            if line := self.lines.get((frame.filename, frame.lineno or 0)):
                is_unknown = isinstance(error, KeyError) and "globals()" in line
                is_unknown |= isinstance(error, NameError)
                return f"{text}\n  {line}" + _NOT_COPIED * is_unknown
            if frame.filename in paths:
                return f"{text}\n  {frame.filename}, line {frame.lineno}: {frame.line}"
        return text

    def call(
        self, failure: str, deadline_s: float | None, work: Callable[..., _Answer], *arguments: Any
    ) -> _Answer:
        """`work(*arguments)`, or a RunError that opens with `failure` and names the user's line."""
        try:
            with self.running():
                return in_time(deadline_s, work, *arguments)
        except LostError:
            raise
        except (Exception, DeadlineMissed, SystemExit) as error:
            raise RunError(f"{failure}: {self.describe(error)}") from None

    def _add_file(self, origin: str) -> str:
        # A name of its own, so that a file called `random.py` hides nothing.
        name = FILE_PREFIX + sha256(os.fsencode(origin)).hexdigest()[:12]
        if name not in self.sources:
            try:
                self.sources[name] = Source(str(Path(origin).absolute()), Path(origin).read_bytes())
            except OSError as error:
                raise InputError(f"cannot read {origin}: {error.strerror}") from None
            for other, source in self.sources.items():
                own = self.finder.read(other, [str(Path(origin).parent)])
                if own and own.content != source.content:
                    raise InputError(
                        f"{own.path} and {source.path} have one name; rename one of them"
                    )
        if (folder := str(Path(self.sources[name].path).parent)) not in self.finder.folders:
            self.finder.folders.append(folder)
        return name

    def _add_package(self, module: str) -> str:
        top = module.partition(".")[0]
        self.finder.packages.add(top)
        if top not in self.sources:
            # The working folder, as for `python -m`; a console script lacks it in its path.
            source = self.finder.read(top, [*sys.path, self.working_folder])
            if source is None and not is_users(sys.modules.get(top)) and (spec := find_spec(top)):
                place = Path(next(iter(spec.submodule_search_locations or []), spec.origin or ""))
                source = self.finder.read(top, [str(place.parent)])  # an editable installation
            if source:
                self.sources[top] = source
        return module

    @contextmanager
    def running(self) -> Iterator[None]:
        """The process as the user's code last left it; afterwards, as the caller had it."""
        with _ONE_AT_A_TIME:
            if self._is_running:
                yield
                return
            folder, path, streams = _working_folder(), sys.path[:], (sys.stdout, sys.stderr)
            self._take_over_modules()
            if folder != self.working_folder:
                with suppress(OSError):  # another node need not have it
                    os.chdir(self.working_folder)
            entered = _working_folder()
            sys.path[:0] = self._more_paths
            sys.stdout, sys.stderr = (Copying(stream, self.output) for stream in streams)
            self._is_running = True
            watch(self.opened)
            try:
                yield
            finally:
                watch(None)
                self._is_running = False
                sys.stdout, sys.stderr = streams
                if sys.path != path:
                    self._more_paths = [entry for entry in sys.path if entry not in path]
                    # A library that it imported may need its entries whoever calls it.
                    sys.path[:] = path + [
                        entry for entry in self._more_paths if is_library(str(entry))
                    ]
                if (left := _working_folder()) != entered:
                    self.working_folder = left
                if left != folder:
                    os.chdir(folder)
                self._hand_back_modules()

    def _take_over_modules(self) -> None:
        for name in _left_importable:
            if is_users(sys.modules.get(name)):
                del sys.modules[name]
        for name in self.sources:
            if name in sys.modules:
                hide(name)
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self.finder)

    def _hand_back_modules(self) -> None:
        sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not self.finder]
        self._modules = {name: sys.modules[name] for name in self.sources if name in sys.modules}
        # They stay importable, for type hints and for pickling, unless the caller has its own.
        _left_importable.clear()
        _left_importable.update(self._modules)
        sys.modules.update(hidden)
        hidden.clear()


def _working_folder() -> str:
    try:
        return os.getcwd()  # noqa: PTH109 - five times as quick, and it is asked at every decision
    except FileNotFoundError:
        return "/"


def definition_of(function: Any, lines: Mapping[tuple[str, int], str] | None = None) -> str:
    """For a wrong answer, which has no traceback: where the function that gave it begins."""
    code = getattr(inspect.unwrap(function_of(function)), "__code__", None)
    if code is None:
        return ""
    if known := (lines or {}).get((code.co_filename, code.co_firstlineno)):
        return f"\n  {known}"
    line = linecache.getline(code.co_filename, code.co_firstlineno).strip()
    return f"\n  {code.co_filename}, line {code.co_firstlineno}: {line}"
