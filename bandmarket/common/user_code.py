"""Users' Python: imported once where it lives, then carried as text to any other process."""

import importlib
import inspect
import linecache
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from hashlib import sha256
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import entry_points
from importlib.util import decode_source, find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from bandmarket.common.deadline import DeadlineMissed, in_time
from bandmarket.common.errors import BandmarketError, InputError, RunError, suggest
from bandmarket.common.spread import LostError

_Answer = TypeVar("_Answer")
_OUR_FOLDER = str(Path(__file__).parent.parent)


def installed(group: str) -> dict[str, str]:
    """What other packages offer under an entry-point group, as `module:attribute` by name."""
    return {point.name: point.value for point in entry_points(group=group)}


@dataclass(frozen=True)
class Source:
    path: str
    content: bytes

    @property
    def is_package(self) -> bool:
        return self.path.endswith("__init__.py")


@dataclass
class UserCode:
    """The modules of a run's plug-ins. It crosses to a worker whole, so no disk need be shared.

    A file brings the modules that it imports from its own folder. A module brings those that it
    imports from its top-level package. Other libraries must be installed on every node.
    """

    sources: dict[str, Source] = field(default_factory=dict)
    aliases: dict[tuple[str, str], str] = field(default_factory=dict)
    """References by entry-point group and name, which a worker could not look up."""
    _modules: dict[str, ModuleType] = field(default_factory=dict, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_modules": {}}

    @property
    def fingerprints(self) -> dict[str, str]:
        return {s.path: sha256(s.content).hexdigest() for s in self.sources.values() if s.content}

    @property
    def modules(self) -> list[ModuleType]:
        return list(self._modules.values())

    def find(self, name: str, what: str, group: str, other_names: Sequence[str] = ()) -> Any:
        """As `load`, but a plain name is looked up among the entry points of `group`."""
        if ":" in name:
            return self.load(name)
        reference = self.aliases.get((group, name)) or installed(group).get(name)
        if reference is None:
            hint = suggest(name, [*other_names, *installed(group)])
            raise InputError(f"unknown {what} {name!r}: {hint} (your own is named FILE.py:NAME)")
        self.aliases[group, name] = reference
        return self.load(reference)

    def load(self, reference: str) -> Any:
        """The object that `FILE.py:NAME` or `MODULE:NAME` stands for."""
        origin, _, attribute = reference.rpartition(":")
        try:
            name, finder = self._finder_for(origin)
            with self._importing(finder):
                found: Any = importlib.import_module(name)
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

    def describe(self, error: BaseException) -> str:
        """The error, and the last line of the user's own that it passed through."""
        text = f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
        if isinstance(error, BandmarketError):
            text = str(error)
        paths = {source.path for source in self.sources.values()}
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in paths]
        if not frames:
            return text
        return f"{text}\n  {frames[-1].filename}, line {frames[-1].lineno}: {frames[-1].line}"

    def call(
        self, failure: str, deadline_s: float | None, work: Callable[..., _Answer], *arguments: Any
    ) -> _Answer:
        """`work(*arguments)`, or a RunError that opens with `failure` and names the user's line."""
        try:
            return in_time(deadline_s, work, *arguments)
        except LostError:
            raise
        except (Exception, DeadlineMissed, SystemExit) as error:
            raise RunError(f"{failure}: {self.describe(error)}") from None

    def _finder_for(self, origin: str) -> tuple[str, "_Finder"]:
        if not origin.endswith(".py"):
            top = origin.partition(".")[0]
            folder = None if top in self.sources else _folder_of(top)
            return origin, _Finder(self.sources, folder, only=top)
        # A name of its own, so that a file called `random.py` hides nothing.
        name = f"bandmarket_plug_in_{sha256(origin.encode()).hexdigest()[:12]}"
        if name in self.sources:
            return name, _Finder(self.sources, None)
        try:
            self.sources[name] = Source(origin, Path(origin).read_bytes())
        except OSError as error:
            raise InputError(f"cannot read {origin}: {error.strerror}") from None
        finder = _Finder(self.sources, Path(origin).parent)
        for other, source in self.sources.items():
            if (own := finder.read(other)) and own.content != source.content:
                raise InputError(f"{own.path} and {source.path} have one name; rename one of them")
        return name, finder

    @contextmanager
    def _importing(self, finder: "_Finder") -> Iterator[None]:
        """Keep these modules apart from the process's, so that an edited file is read again."""

        def withdraw() -> dict[str, ModuleType]:
            names = [name for name in sys.modules if finder.claims(name)]
            return {name: sys.modules.pop(name) for name in names}

        hidden = withdraw()
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, finder)
        try:
            yield
        finally:
            sys.meta_path.remove(finder)
            self._modules.update({n: sys.modules[n] for n in self.sources if n in sys.modules})
            # They stay importable, for type hints and for imports inside functions.
            for name, module in hidden.items():
                if name not in sys.modules or not _is_ours(module):
                    sys.modules[name] = module


def _folder_of(top_level_name: str) -> Path | None:
    """Where a module's sources are, unless it is ours or must be installed to work."""
    spec = find_spec(top_level_name)
    if spec is None:
        return Path.cwd()  # as `python -m` would; a console script has no such entry in its path
    location = Path(next(iter(spec.submodule_search_locations or []), spec.origin or ""))
    compiled = location.is_dir() and any(location.rglob("*.so"))
    return None if compiled or str(location) == _OUR_FOLDER else location.parent


class _Finder(MetaPathFinder, Loader):
    """Imports from `sources`, and adds to them what it finds under `folder`."""

    def __init__(self, sources: dict[str, Source], folder: Path | None, only: str = "") -> None:
        self.sources, self.folder, self.only = sources, folder, only

    def claims(self, name: str) -> bool:
        if name in self.sources or _is_ours(sys.modules.get(name)):
            return True
        if self.only:
            return name.partition(".")[0] == self.only and self.read(name) is not None
        file = getattr(sys.modules.get(name), "__file__", None)
        source = self.read(name) if file and self.folder and str(self.folder) in file else None
        return source is not None and source.path == file

    def read(self, name: str) -> Source | None:
        top = name.partition(".")[0]
        if self.folder is None or top == "bandmarket" or top in sys.stdlib_module_names:
            return None
        if self.only and top != self.only:
            return None
        stem = self.folder.joinpath(*name.split("."))
        for path in (stem / "__init__.py", stem.with_suffix(".py")):
            if path.is_file():
                return Source(str(path), path.read_bytes())
        # A plain folder is a package only as a last resort, as it is for Python itself.
        is_package = name != top or self.only or not _is_installed(top)
        return Source(str(stem / "__init__.py"), b"") if stem.is_dir() and is_package else None

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        source = self.sources.get(name) or self.read(name)
        if source is None:
            return None
        self.sources[name] = source
        spec = ModuleSpec(name, self, origin=source.path, is_package=source.is_package)
        spec.has_location = True
        if source.is_package:
            spec.submodule_search_locations = [str(Path(source.path).parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        lines = decode_source(source.content).splitlines(keepends=True)
        linecache.cache[source.path] = (len(source.content), None, lines, source.path)
        exec(compile(source.content, source.path, "exec", dont_inherit=True), vars(module))


def _is_ours(module: object) -> bool:
    # Not getattr, which makes some libraries' lazy modules load.
    return isinstance(module, ModuleType) and isinstance(
        object.__getattribute__(module, "__dict__").get("__loader__"), _Finder
    )


def _is_installed(name: str) -> bool:
    spec = PathFinder.find_spec(name)
    return spec is not None and spec.origin is not None


def definition_of(function: Any) -> str:
    """For a wrong answer, which has no traceback: where the function that gave it begins."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    if code is None:
        return ""
    line = linecache.getline(code.co_filename, code.co_firstlineno).strip()
    return f"\n  {code.co_filename}, line {code.co_firstlineno}: {line}"
