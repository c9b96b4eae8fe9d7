"""From a file to its text: size limits, gzip and encodings."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterable
from pathlib import Path

from bandmarket.common.errors import InputError, warn
from bandmarket.readers import limits
from bandmarket.readers.formats import binary_format
from bandmarket.readers.given_tables import File, GivenTable

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# In the order that decides between pages that fit equally well.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1257", "cp1254", "cp1251", "cp1253", "cp1255", "cp1256"),
    *("cp850", "mac_roman", "cp932", "gb18030", "cp949", "cp950"),
)
# Latin code pages all give tidy text, but seldom does a wrong one spell a single language.
_ALPHABETS = (
    *("àâçéèêëîïôùûüœ", "äöüßé", "áéíóúñüç", "áàâãçéêíóôõú", "àçèéìíïòóùú", "åäöæøéüõšž"),
    *("áðéíóúýþæö", "ąćęłńóśźż", "áäčďéěíľňóôřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    *("ąčęėįšųūž", "āčēģīķļņšūž", "çğıöşü\u0307"),
)
_SYMBOL_IN_A_WORD = re.compile(r"[^\W\d][¢-©¬®±-³¶¹¼-¾÷\u2500-\u25a0][^\W\d]")
_PUNCTUATION = set("°º´‘’“”«»–—€\xa0")


def read_bytes(path: File, limit: int = limits.FILE_BYTES) -> bytes:
    """The contents of a file, unpacked if it is gzipped."""
    if isinstance(path, GivenTable):
        return path.parquet
    try:
        if path.stat().st_size > limit:
            raise too_large(str(path), limit)
        with path.open("rb") as file:
            # A pipe states no size, so the limit also holds while reading.
            content = io.BytesIO()
            while content.write(file.read(limits.MEGABYTE)):
                if content.tell() > limit:
                    raise too_large(str(path), limit)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return gunzipped(content.getvalue(), str(path), limit)


def too_large(source: str, limit: int) -> InputError:
    return InputError(
        f"{source} holds more than the limit of {limit / limits.MEGABYTE:g} MB; "
        "keep only the part that you need"
    )


def check_unpacked_size(source: str, packed: int, unpacked: int, limit: int) -> None:
    if unpacked > limit:
        raise too_large(f"{source}, unpacked,", limit)
    if unpacked > max(limits.SMALL_FILE_BYTES, packed * limits.PACKING_RATIO):
        raise InputError(
            f"{source} unpacks to more than the limit of {limits.PACKING_RATIO} times its size, "
            "which real data does not; check the file"
        )


def gunzipped(packed: bytes, source: str, limit: int = limits.FILE_BYTES) -> bytes:
    if not packed.startswith(b"\x1f\x8b"):
        return packed
    try:
        # Measured first, keeping nothing, so that refusing takes no memory.
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as file:
            while file.read(limits.MEGABYTE):
                check_unpacked_size(source, len(packed), file.tell(), limit)
        return gzip.decompress(packed)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source} is a damaged gzip file ({error}); fetch it again") from None


def read_text(path: Path, encoding: str | None = None, limit: int = limits.FILE_BYTES) -> str:
    """The text of a file, with "\\n" for line ends. A guessed code page is logged as a warning."""
    text, guessed = decode(read_bytes(path, limit), str(path), encoding)
    if guessed:
        note = f"not UTF-8, so read as {guessed}; if names look wrong, save it as UTF-8"
        log_notes(str(path), [note])
    return text


def log_notes(source: str, notes: Iterable[str]) -> None:
    """Pass on what a reader guessed or left out, where there is no result to carry it."""
    warn(*(f"{source}: {note}" for note in notes))


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the name of its code page if that had to be guessed."""
    if (binary := binary_format(data, source)) is not None:
        raise InputError(f"{source} is {binary.value}, where a text file is needed")
    guessed = None
    encoding = _marked_encoding(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeError as error:
        if encoding or _mostly_utf8(data):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{source}, line {line}: this is not {encoding or 'UTF-8 like the rest'}; "
                "save the file again as UTF-8"
            ) from None
        guessed = _guess_code_page(data)
        text = data.decode(guessed, errors="replace")
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"{source}, line {line}: a zero byte is not text; save it as UTF-8 text")
    if not text.isascii():
        # Byte-order marks also stand at the seams of files joined end to end.
        text = unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", ""))
    return text.replace("\r\n", "\n").replace("\r", "\n"), guessed


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each digit and delimiter.
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 3 > 4 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 3 > 4 * odd.count(0):
        return "utf-16-be"
    return None


def _mostly_utf8(data: bytes) -> bool:
    """A code page would garble every accent of a UTF-8 file that has a few damaged bytes."""
    text = data[: limits.MEGABYTE].decode("utf-8", errors="replace")
    damaged = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - damaged > 2 * damaged


def _guess_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Digits and delimiters tell nothing, and would drown the few words that do.
    words: dict[bytes, None] = {}
    for word in re.finditer(rb"[A-Za-z]{0,20}[\x80-\xff][@-~\x80-\xff]{0,80}", data):
        words[word[0]] = None
        if len(words) == 500:
            break
    sample = b" ".join(words)
    mess = {}
    for page in _CODE_PAGES:
        match = from_bytes(sample, cp_isolation=[page], threshold=1.0).best()
        if match is not None:
            # Half-width katakana are rare in Japanese, and what other pages turn into in cp932.
            katakana = re.search("[\uff61-\uff9f]", str(match)) is not None
            odd = katakana or _SYMBOL_IN_A_WORD.search(str(match)) is not None
            mess[page] = (not _in_one_alphabet(str(match)), odd, round(match.chaos, 1))
            if not any(mess[page]):
                break
    return min(mess, key=mess.__getitem__, default=_CODE_PAGES[0])


def _in_one_alphabet(text: str) -> bool:
    letters = {letter for letter in text.lower() if not letter.isascii()} - _PUNCTUATION
    return any(letters <= set(alphabet) for alphabet in _ALPHABETS)
