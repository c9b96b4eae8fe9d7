"""Running GDAL where it can fetch nothing.

GDAL takes a name for an address if it looks like one, and picks among its drivers by what a file
holds. Several of them fetch what the file names, and pyogrio cannot say which to use. So GDAL sees
only a copy under a name of ours, in a process where all its other drivers are switched off.
"""

import json
import os
import re
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from bandmarket.common.errors import InputError
from bandmarket.readers import limits
from bandmarket.readers.archives import Content
from bandmarket.readers.notes import Caution, listed

_SETTINGS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_PAM_ENABLED": "NO",
    "LIBKML_EXTERNAL_STYLE": "NO",
    "LIBKML_RESOLVE_STYLE": "NO",
    "OGR_SQLITE_ALLOW_EXTERNAL_ACCESS": "NO",
    "OGR_SQLITE_LOAD_EXTENSIONS": "",
    "PROJ_NETWORK": "OFF",
    # The index of a Shapefile can be made again from the shapes.
    "SHAPE_RESTORE_SHX": "YES",
}


class Driver(NamedTuple):
    name: str
    file: str


def run_gdal(
    content: Content,
    files: dict[str, bytes],
    driver: Driver,
    all_drivers: Iterable[str],
    request: dict[str, Any],
    notes: list[str],
) -> Any:
    """What the request's `job` in `gdal_process.py` returns, in a folder that holds `files`."""
    described = f"{content.source} is {content.format.value}"
    # Drivers that the user has switched off are not listed, and must stay off.
    skipped = [*(set(all_drivers) - {driver.name}), *re.split("[, ]", os.getenv("GDAL_SKIP", ""))]
    request = {
        "import_path": [str(Path(entry).absolute()) for entry in sys.path],
        "file": driver.file,
        "driver": driver.name,
        **request,
    }
    try:
        with TemporaryDirectory(prefix="bandmarket-") as folder:
            for name, data in files.items():
                Path(folder, name).write_bytes(data)
            subprocess.run(
                [sys.executable, "-P", Path(__file__).with_name("gdal_process.py")],
                input=json.dumps(request).encode(),
                cwd=folder,
                env=os.environ | _SETTINGS | {"GDAL_SKIP": ",".join(skipped)},
                capture_output=True,
                timeout=limits.MAP_SECONDS,
                check=True,
            )
            answer = json.loads(Path(folder, "answer.json").read_bytes())
            if "result" in answer and (cells := Path(folder, "cells.npy")).exists():
                answer["result"]["cells"] = np.load(cells)
    except subprocess.TimeoutExpired:
        raise InputError(
            f"{described} that took more than the limit of {limits.MAP_SECONDS} s to read; "
            "keep only the part that you need"
        ) from None
    except subprocess.CalledProcessError as error:
        answer = {"error": f"it stopped with status {error.returncode}"}
    except OSError as error:
        raise InputError(f"cannot read {content.source} in a temporary folder: {error}") from None
    if "error" in answer:
        reason = answer["error"].split(";")[0].replace(driver.file, "the file")
        raise InputError(
            f"{described} that GDAL cannot read ({reason:.200}); fetch or export it again"
        )
    if complaints := dict.fromkeys(answer["warnings"]):
        notes.append(Caution(f"GDAL warned: {listed(complaints)}"))
    return answer["result"]
