"""Finding a user's modules, and importing them from their text."""

import ast
import inspect
import linecache
import sys
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from hashlib import sha256
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.resources.abc import Traversable, TraversableResources
from importlib.util import decode_source, resolve_name
from pathlib import Path
from types import ModuleType
from typing import NamedTuple
from zipimport import zipimporter

from bandmarket.common.user_code.files import fingerprint_of, forget_module, is_library


class HashedFile(NamedTuple):
    path: str
    fingerprint: str


@dataclass(frozen=True)
class Source:
    path: str
    content: bytes
    archive: HashedFile | None = None
    """The zip file that holds it."""

    @property
    def file(self) -> HashedFile:
        """What stands for it on the disk."""
        return self.archive or HashedFile(self.path, sha256(self.content).hexdigest())

    @property
    def is_package(self) -> bool:
        return self.path.endswith("__init__.py")

    def imports(self, name: str) -> Iterator[str]:
        """Every module that it may import, in functions too, with the packages above each."""
        package = name if self.is_package else name.rpartition(".")[0]
        try:
            nodes = _import_statements(self.content)
        except (SyntaxError, ValueError):
            return  # it is reported if the module is ever run
        for node in nodes:
            above = []
            if isinstance(node, ast.ImportFrom):
                try:
                    above = [resolve_name("." * node.level + (node.module or ""), package)]
                except ImportError:
                    continue
            for alias in node.names:
                parts = ".".join([*above, alias.name]).split(".")
                yield from (".".join(parts[: n + 1]) for n in range(len(parts)))


@lru_cache(maxsize=256)  # every case of a sweep imports the same sources anew
def _import_statements(content: bytes) -> list[ast.Import | ast.ImportFrom]:
    return [n for n in ast.walk(ast.parse(content)) if isinstance(n, ast.Import | ast.ImportFrom)]


@dataclass(frozen=True)
class _Resources(TraversableResources):
    folder: Path

    def files(self) -> Traversable:
        return _on_disk_or_zipped(self.folder)


def _on_disk_or_zipped(path: Path) -> Traversable:
    for above in path.parents:
        if above.is_dir():
            break
        if zipfile.is_zipfile(above):
            return zipfile.Path(above) / path.relative_to(above).as_posix()
    return path


@dataclass(eq=False)
class Finder(MetaPathFinder, Loader):
    """Imports from `sources`, and adds to them the user's modules that it finds on the way."""

    sources: dict[str, Source] = field(default_factory=dict)
    folders: list[str] = field(default_factory=list)
    """Of the files that the scenario names. They are looked in before Python's path."""
    packages: set[str] = field(default_factory=set)
    """Those that the scenario names. They are the user's even if they are installed."""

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

    def read(self, name: str, folders: Sequence[str] | None = None) -> Source | None:
        top, parent = name.partition(".")[0], name.rpartition(".")[0]
        if top == "bandmarket" or top in sys.stdlib_module_names:
            return None
        if parent:
            above = self.sources.get(parent)
            if above is None or not above.is_package:
                return None
            folders = [str(Path(above.path).parent)]
        elif folders is None:
            folders = [*self.folders, *sys.path]
        for folder in folders:  # Python would not notice a file made within the last moment
            if cached := sys.path_importer_cache.get(folder):
                getattr(cached, "invalidate_caches", lambda: None)()
        spec = PathFinder.find_spec(name.rpartition(".")[2], list(folders))
        if spec is None:
            return None
        if spec.origin is None:  # a plain folder, which is a package only as a last resort
            folder = next(iter(spec.submodule_search_locations or ()))
            is_own = parent or not (is_library(folder) or _is_installed_elsewhere(name))
            return Source(str(Path(folder, "__init__.py").absolute()), b"") if is_own else None
        path = Path(spec.origin).absolute()
        if path.suffix != ".py" or (not parent and not self._is_own(name, path)):
            return None
        content, archive = _on_disk_or_zipped(path).read_bytes(), None
        if isinstance(spec.loader, zipimporter):
            zipped = str(Path(spec.loader.archive).absolute())
            archive = HashedFile(zipped, fingerprint_of(zipped))
        forget_module(str(path))
        return Source(str(path), content, archive)

    def get_data(self, path: str) -> bytes:
        """For `pkgutil.get_data`."""
        return _on_disk_or_zipped(Path(path)).read_bytes()

    def get_resource_reader(self, name: str) -> TraversableResources:
        """For `importlib.resources`."""
        return _Resources(Path(self.sources[name].path).parent)

    def _is_own(self, name: str, path: Path) -> bool:
        if is_library(str(path)) and name not in self.packages:
            return False
        return path.name != "__init__.py" or not has_compiled_parts(path.parent)

    def add_later_imports(self) -> None:
        """So that a module which is imported inside a function is shipped and recorded too."""
        waiting = list(self.sources)
        while waiting:
            importer = waiting.pop()
            for name in self.sources[importer].imports(importer):
                if name not in self.sources and (source := self.read(name)):
                    self.sources[name] = source
                    waiting.append(name)

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        lines = decode_source(source.content).splitlines(keepends=True)
        linecache.cache[source.path] = (len(source.content), None, lines, source.path)
        # The file may have had another name, and pydantic would then search every frame for it.
        inspect.modulesbyfile[source.path] = module.__name__
        for name in source.imports(module.__name__):
            if name in sys.modules and not is_users(sys.modules[name]) and self.read(name):
                hide(name)
        exec(compile(source.content, source.path, "exec", dont_inherit=True), vars(module))


hidden: dict[str, ModuleType] = {}
"""The calling program's own copies of modules, put aside while a user's code runs."""


def hide(name: str) -> None:
    """The program may have imported it long ago, and the file may have been edited since."""
    for loaded in [n for n in sys.modules if n == name or n.startswith(f"{name}.")]:
        if not is_users(sys.modules[loaded]):
            hidden[loaded] = sys.modules.pop(loaded)


def is_users(module: object) -> bool:
    # Not getattr, which makes some libraries' lazy modules load.
    return isinstance(module, ModuleType) and isinstance(
        object.__getattribute__(module, "__dict__").get("__loader__"), Finder
    )


def is_own(module: ModuleType | None) -> bool:
    """Whether another process might lack it, or find a file that has been edited since."""
    if module is None:
        return False
    fields = object.__getattribute__(module, "__dict__")  # getattr makes lazy modules load
    name, file = fields.get("__name__", ""), fields.get("__file__")
    top = name.partition(".")[0]
    if name == "__main__":
        return True
    if top == "bandmarket" or (top in sys.stdlib_module_names and not file):
        return False
    if top != name and top in sys.modules and not is_own(sys.modules[top]):
        return False
    if folders := list(fields.get("__path__") or ()):
        return not is_library(folders[0]) and not has_compiled_parts(Path(folders[0]))
    if file:
        return file.endswith(".py") and not is_library(file)
    return fields.get("__spec__") is None


@cache
def has_compiled_parts(package: Path) -> bool:
    return any(package.rglob("*.so"))


def _is_installed_elsewhere(name: str) -> bool:
    """As an editable installation is, through a finder of its own."""
    others = (f for f in sys.meta_path if f is not PathFinder and not isinstance(f, Finder))
    return any(finder.find_spec(name, None) for finder in others)
