"""Finding a stored run's code again, wherever the run or the project has gone."""

import atexit
import os
import shutil
from pathlib import Path
from tempfile import mkdtemp
from typing import NamedTuple

from bandmarket.common.errors import InputError, warn
from bandmarket.common.user_code import UserCode
from bandmarket.common.user_code.files import ABSENT, changed_files
from bandmarket.common.user_code.finder import Source
from bandmarket.results.archive import Archive
from bandmarket.results.code_record import CodeRecord
from bandmarket.results.folders import LocalFolder

_MOST_FOLDERS_UP = 40


class FoundCode(NamedTuple):
    code: UserCode
    record: CodeRecord
    """With `project` where it now is."""
    changed: list[str]


def code_to_resume(archive: Archive, record: CodeRecord, allow_changed: bool) -> FoundCode:
    """Nothing is run yet, so the caller may still refuse what has changed."""
    places = _places(archive, record)
    same = [place for place in places if not _changed(place)]
    edited = [place for place in places if place not in same]
    # Python would import a module from the working folder, so that one cannot be passed over.
    is_shadowed = not record.names_files and places[:1] == edited[:1]
    if edited and (allow_changed or is_shadowed or not same):
        chosen = edited[0]
    elif same:
        chosen = same[0]
        for other in edited:
            warn(f"{_changed(other)[0]} is not the run's, and is used only with --allow-changed")
    else:
        chosen = _kept_copy(archive, record)
    return FoundCode(_code_at(archive, chosen), chosen, _changed(chosen))


def code_to_replay(archive: Archive, record: CodeRecord) -> UserCode:
    """As it was when the last round was played."""
    same = (place for place in _places(archive, record) if not _changed(place))
    chosen = next(same, None) or _kept_copy(archive, record)
    return _code_at(archive, chosen, as_recorded=True)


def _places(archive: Archive, record: CodeRecord) -> list[CodeRecord]:
    """Beside the run, where it was, and beside the working folder: those that hold a module."""

    def project_given(known: str, now: Path) -> str:
        return os.path.normpath(now / os.path.relpath(record.project, record.path_of(known)))

    here, folders = project_given(record.working_folder, Path.cwd()), [record.project]
    if record.run_folder and isinstance(archive.folder, LocalFolder):
        folders.insert(0, project_given(record.run_folder, archive.folder.path))
    folders.insert(len(folders) if record.names_files else 0, here)
    places = [
        record.model_copy(update={"project": folder}, deep=True)
        for folder in dict.fromkeys(folders)
    ]
    own = [name for name in record.modules.values() if not Path(name).is_absolute()]
    if not own:  # all of it is installed, and only its data could be elsewhere
        return places[:1]
    return [place for place in places if any(Path(place.path_of(name)).is_file() for name in own)]


def _changed(place: CodeRecord) -> list[str]:
    """A module that is gone has not changed, since the run has its text."""
    modules = {place.path_of(name) for name in place.modules.values()}
    changed = changed_files({place.path_of(name): own for name, own in place.files.items()})
    return [path for path in changed if path not in modules or Path(path).exists()]


def _kept_copy(archive: Archive, record: CodeRecord) -> CodeRecord:
    warn(
        f"the code is not where it was, so the copy that {archive.folder.location} keeps is run, "
        "in a temporary folder; files that it writes there by a relative path are discarded"
    )
    root = Path(mkdtemp(prefix="bandmarket-code-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    names = [
        name for name in (record.working_folder, *record.files) if not Path(name).is_absolute()
    ]
    depth = min(max(Path(name).parts.count("..") for name in ["", *names]), _MOST_FOLDERS_UP)
    copy = record.model_copy(update={"project": str(root.joinpath(*["in"] * depth))}, deep=True)
    for name in names:
        path = Path(copy.path_of(name))
        if not path.is_relative_to(root):
            raise InputError(f"{archive.folder.location} names a file outside its project: {name}")
        if name == record.working_folder:
            path.mkdir(parents=True, exist_ok=True)
        elif (content := archive.kept_file(record.files[name])) is not None:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    return copy


def _code_at(archive: Archive, place: CodeRecord, as_recorded: bool = False) -> UserCode:
    code = UserCode()
    code.aliases = dict(place.aliases)
    if Path(folder := place.path_of(place.working_folder)).is_dir():
        code.working_folder = code.first_working_folder = folder
    for module, name in place.modules.items():
        path, recorded = Path(place.path_of(name)), place.files.get(name, ABSENT)
        if path.is_file() and not as_recorded:
            content: bytes | None = path.read_bytes()
        else:
            content = b"" if recorded == ABSENT else archive.kept_file(recorded)
        if content is None:
            raise InputError(f"{path} is gone, and {archive.folder.location} has no copy of it")
        code.sources[module] = Source(str(path), content)
    return code
