"""Reports on experiments. Each module's `report` takes what its experiment stored."""

import json
from importlib import import_module

from bandmarket.common.errors import InputError
from bandmarket.reports.page import Report
from bandmarket.results.folders import Folder
from bandmarket.results.journal import EXPERIMENT_FORMAT_VERSION

EXPERIMENTS = ("sweep", "tournament", "scale", "replication", "compare")


def experiment_report(folder: Folder, kind: str) -> Report:
    where, module = f"{folder.location}/{kind}.json", import_module(f"{__name__}.{kind}")
    try:
        result = json.loads(folder.read(f"{kind}.json"))
        if (found := result["format_version"]) <= EXPERIMENT_FORMAT_VERSION:
            return module.report(result)
    except OSError as error:
        raise InputError(f"cannot read {where}: {error.strerror or error}") from None
    # Unlike a run's files, this one has no hash to show that it is as it was written.
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as e:
        fault = f"it has no {e}" if isinstance(e, KeyError) else e
        raise InputError(f"{where} is not as bandmarket wrote it ({fault}); run it again") from e
    raise InputError(
        f"{where} has format version {found}, and this release reads up to "
        f"{EXPERIMENT_FORMAT_VERSION}; "
        "upgrade bandmarket"
    )
