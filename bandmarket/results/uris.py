"""Telling a URI from a path, and showing one without its secrets."""

import re
from typing import NamedTuple

from bandmarket.common.errors import InputError

_COLLAPSED = re.compile(r"[A-Za-z][\w+.-]+:/(?!/)")
# A key's secret may hold a slash that its owner forgot to escape; a port is no secret.
_USER = re.compile(r"[^/?]*@|[^/?:]*:(?!\d+/)[^?@]*@")
_USER_IS_NO_SECRET = ("abfs", "abfss", "gcs", "gs", "hdfs", "viewfs")
# An option that is not known here may be a secret, as each part of an Azure signature is.
_OPEN_OPTIONS = re.compile(
    r"(region|scheme|endpoint_override|allow_\w+|tls_\w+|smart_defaults"  # S3
    r"|location|project_id|retry_limit_seconds"  # Google Cloud Storage
    r"|\w+_storage_authority|credential_kind|enable_tls|background_writes|tenant_id|client_id"
    r"|user|replication|buffer_size|default_block_size|kerb_ticket)"  # HDFS
    r"=(?!.*(@|%40)).*"
)
_NAMES_A_SERVER = re.compile(r"[?&](endpoint_override|\w+_storage_authority)=")


def is_uri(text: str) -> bool:
    if _COLLAPSED.match(text):
        raise InputError(
            f"{text.partition('/')[0]}/... looks like a URI that has lost a slash, as one does in "
            "a pathlib.Path. Give a URI as text with ://, or a folder of that name by its full path"
        )
    return "://" in text


class Uri(NamedTuple):
    text: str
    location: str
    """Without secrets or options."""
    address: str
    """Without secrets."""
    secrets: tuple[str, ...]

    @classmethod
    def of(cls, text: str) -> "Uri":
        scheme, _, rest = text.partition("://")
        user = found[0][:-1] if (found := _USER.match(rest)) else ""
        place, _, query = rest[found.end() if found else 0 :].partition("?")
        name, _, password = user.partition(":")
        shown = f"{name}@" if name and scheme in _USER_IS_NO_SECRET else ""
        location = f"{scheme}://{shown}{place}".rstrip("/")
        options = query.split("&")
        kept = [option for option in options if _OPEN_OPTIONS.fullmatch(option)]
        secrets = [password, *(option for option in options if option not in kept)]
        address = f"{location}?{'&'.join(kept)}" if kept else location
        return cls(text, location, address, tuple(filter(None, secrets)))

    @property
    def result_path(self) -> str:
        """With its options only if, without them, it would lead to another server."""
        return self.address if _NAMES_A_SERVER.search(self.address) else self.location

    def cause(self, error: Exception) -> str:
        """Arrow's messages quote the URI, and the requests that were made from it."""
        message = str(error).replace(self.text, self.address)
        for secret in self.secrets:
            message = message.replace(secret, "...")
        return message
