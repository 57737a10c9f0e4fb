"""A file's bytes: read, unpacked within limits, and decoded to UTF-8."""

import codecs
import gzip
import io
import logging
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fastgraph.errors import InputError
from fastgraph.naming import option
from fastgraph.options.reading import MOST_TABLE_BYTES

log = logging.getLogger(__name__)

_CHUNK_BYTES = 16 * 2**20
#: Real tables shrink 5 to 30 times. Far more, in a large file, marks a decompression bomb.
_MOST_RATIO = 200
_RATIO_FREE_BYTES = 250 * 10**6
_SAMPLE_BYTES = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{n}" for n in (874, 932, 949, 950, *range(1250, 1259))] + ["gb18030"]


@contextmanager
def reading(name: object) -> Iterator[None]:
    """Turn the ways in which a file or archive can be unreadable into one message."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{name}: no such file.") from None
    except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError) as error:
        raise InputError(f"{name}: the archive is damaged or cut short ({error}).") from error
    except OSError as error:
        raise InputError(f"{name}: cannot read it ({error.strerror or error}).") from error
    except (RuntimeError, ValueError) as error:  # zipfile: encrypted, or an unknown method
        raise InputError(f"{name}: cannot unpack it ({error}).") from error


def check_unpacked_size(name: object, unpacked: int, packed: int, limit: int) -> None:
    if unpacked > limit:
        raise InputError(f"{name}: it is over the limit of {limit / 1e9:g} GB unpacked.")
    if unpacked > max(_RATIO_FREE_BYTES, packed * _MOST_RATIO):
        raise InputError(
            f"{name}: it unpacks to over {_MOST_RATIO} times its size, which is the limit. "
            "If it is genuine, unpack it first."
        )


def archive_members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The files of a zip, less those that macOS adds."""
    return [item for item in archive.infolist() if not (item.is_dir() or is_litter(item.filename))]


def is_litter(path: str) -> bool:
    return any(part == "__MACOSX" or re.match(r"\.[^.]", part) for part in path.split("/"))


def read_bytes(path: Path) -> bytes:
    """The contents of a file, of a gzip, or of a zip that holds one file."""
    with reading(path):
        size = path.stat().st_size
        check_unpacked_size(path, size, size, MOST_TABLE_BYTES)
        data = path.read_bytes()
        if data.startswith(b"\x1f\x8b"):
            unpacked = io.BytesIO()
            with gzip.open(io.BytesIO(data)) as stream:
                while chunk := stream.read(_CHUNK_BYTES):
                    unpacked.write(chunk)
                    check_unpacked_size(path, unpacked.tell(), len(data), MOST_TABLE_BYTES)
            return unpacked.getvalue()
        if data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                members = archive_members(archive)
                unpacked_size = sum(item.file_size for item in members)
                check_unpacked_size(path, unpacked_size, len(data), MOST_TABLE_BYTES)
                if len(members) == 1:
                    return archive.read(members[0])
        return data


def to_utf8(data: bytes, name: str, encoding: str | None) -> bytes:
    """Re-encode text as UTF-8 with no byte-order mark. `encoding` is for unmarked legacy files."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if marked is None and len(data) >= 8:
        if not any(data[1:8:2]) and all(data[0:8:2]):
            marked = "utf-16-le"
        elif not any(data[0:8:2]) and all(data[1:8:2]):
            marked = "utf-16-be"
    says_utf8, data = data.startswith(codecs.BOM_UTF8), data.removeprefix(codecs.BOM_UTF8)
    if marked is None and _is_utf8(data) and (says_utf8 or not _prefers(encoding, data, name)):
        return data
    codec = marked or encoding
    if codec is None:
        return _guess(data, name).encode()
    try:
        return data.decode(codec).encode()
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, row {row}: this is not {codec}. Check {option('reading.encoding')}."
        ) from None


def _prefers(encoding: str | None, data: bytes, name: str) -> bool:
    """Whether bytes that are valid UTF-8 are in `encoding` all the same.

    One `encoding` covers all of a command's files, and its feed is often UTF-8 when its taps are
    not. So UTF-8 still wins where it gives real words.
    """
    if encoding is None or data.isascii() or codecs.lookup(encoding).name.startswith("utf-8"):
        return False
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    text = _from_first_accent(data).decode("utf-8", "ignore")
    letters = re.findall(r"[^\x00-\x7f]", text)
    scripts = Counter(unicodedata.name(letter, "?").split()[0] for letter in letters)
    script, count = scripts.most_common(1)[0]
    accents = len(re.findall(r"(?<=[A-Za-z])[À-ž]|[À-ž](?=[A-Za-z])", text))
    one_script = count >= 0.8 * len(letters) and (count >= 4 or script == "CJK")
    if accents * 2 >= len(letters) or (one_script and script not in ("LATIN", "?")):
        log.warning(
            f"%s is plainly UTF-8, so {option('reading.encoding')} %s is not used for it.",
            name,
            encoding,
        )
        return False
    return True


def _from_first_accent(data: bytes) -> bytes:
    """A sample that starts at the first line which is not ASCII."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    return data[start : start + _SAMPLE_BYTES]


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _CHUNK_BYTES):
            decoder.decode(data[start : start + _CHUNK_BYTES], start + _CHUNK_BYTES >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _guess(data: bytes, name: str) -> str:
    """Decode a legacy file, and say how. Where no reading is likely, ask."""
    sample = _from_first_accent(data)
    as_utf8 = sample.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", as_utf8))
    # Western text has its accents singly among plain letters; other scripts have runs of them.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    mostly_single = sum(len(run) for run in runs if len(run) <= 2) >= 0.9 * sum(map(len, runs))
    in_words = len(re.findall(rb"[A-Za-z0-9][\x80-\xff]|[\x80-\xff][A-Za-z0-9]", sample))

    if len(re.findall("[^\x00-\x7f\udc80-\udcff]", as_utf8)) >= 2 * strays:
        codec = "UTF-8 with stray cp1252 letters"
        escaped = data.decode("utf-8", "surrogateescape")
        text = re.sub(
            "[\udc80-\udcff]",
            lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"),
            escaped,
        )
    else:
        western = mostly_single and in_words >= len(runs) / 2
        codec = "cp1252" if western else _likely_code_page(sample, name)
        text = data.decode(codec, "replace")
    word = re.search(r"[^\W\d]{0,20}[^\x00-\x7f][^\W\d]{0,20}", text)
    log.warning(
        "%s is not UTF-8. It was read as %s, which gives %r. If that is wrong, set "
        f"{option('reading.encoding')}.",
        name,
        codec,
        word[0] if word else "",
    )
    return text


def _likely_code_page(sample: bytes, name: str) -> str:
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][^,;\t\r\n\"]*", sample))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    if best is None or len(words) < 200:
        raise InputError(
            f"{name}: it is not UTF-8, and its code page cannot be told from its text. "
            f"Name it with {option('reading.encoding')} (such as cp1251, gbk, cp932 or cp949), or "
            "save it as UTF-8."
        )
    return best.encoding
