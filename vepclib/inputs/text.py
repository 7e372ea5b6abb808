"""Bytes to text: compression, byte-order marks and code pages, decided in one place."""

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from vepclib.errors import InputError

MB = 1_000_000
MAX_TEXT_BYTES = 500 * MB
MAX_EXPANSION = 200
SAMPLE_BYTES = 1 << 20

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_DAMAGED = (EOFError, zlib.error, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Unpacked:
    """A file's bytes after any decompression."""

    stream: IO[bytes]
    stored: IO[bytes]
    stored_size: int

    @property
    def share_read(self) -> float:
        return min(1.0, self.stored.tell() / max(1, self.stored_size))


def existing_file(path: str | Path) -> Path:
    path = Path(path).expanduser()
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, not a file")
    if not path.exists():
        raise InputError(f"{path}: no such file")
    if not path.is_file():
        raise InputError(f"{path}: not a regular file; save the data to a file first")
    return path


def first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(10)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error


def refuse_bomb(path: Path, unpacked_bytes: int, stored_bytes: int) -> None:
    if unpacked_bytes > max(20 * MB, MAX_EXPANSION * stored_bytes):
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_EXPANSION} times its size")


@contextmanager
def unpack(path: Path) -> Iterator[Unpacked]:
    """Open a plain, gzip, bzip2, xz or one-file zip file, going by its content and not its name."""
    magic = first_bytes(path)
    with ExitStack() as stack:
        stored = stack.enter_context(path.open("rb"))
        try:
            stream: object = stored
            if magic.startswith(b"\x1f\x8b"):
                stream = stack.enter_context(gzip.open(stored))
            elif magic.startswith(b"BZh") and magic[4:] == b"1AY&SY":
                stream = stack.enter_context(bz2.open(stored))
            elif magic.startswith(b"\xfd7zXZ"):
                stream = stack.enter_context(lzma.open(stored))
            elif magic.startswith(b"PK\x03\x04"):
                archive = stack.enter_context(zipfile.ZipFile(stored))
                stream = stack.enter_context(_only_member(path, archive))
            yield Unpacked(cast(IO[bytes], stream), stored, path.stat().st_size)
        except _DAMAGED as error:
            raise InputError(f"{path}: the archive is damaged or cut short ({error})") from error


def _only_member(path: Path, archive: zipfile.ZipFile) -> IO[bytes]:
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    if len(names) != 1:
        raise InputError(
            f"{path}: the zip archive holds {len(names)} files; unpack it and give the one you mean"
        )
    try:
        return archive.open(names[0])
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(f"{path}: cannot be unpacked ({error})") from error


def detect_encoding(path: Path, sample: bytes) -> tuple[str, bool]:
    """The encoding of a file that starts with `sample`, and whether it is only a guess."""
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding, False
    head = sample[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return ("utf-16-be" if even > odd else "utf-16-le"), False
    if 0 in head.rstrip(b"\0"):
        raise InputError(f"{path}: this is a binary file, not text")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample, final=len(sample) < SAMPLE_BYTES)
    except UnicodeDecodeError:
        return guess_code_page(sample), True
    return "utf-8", False


def guess_code_page(sample: bytes) -> str:
    """Windows-1252 where accents stand among plain letters, as in Latin scripts; otherwise the likeliest."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(map(len, runs)) < 1.5 * len(runs):
        try:
            sample.decode("cp1252")
        except UnicodeDecodeError:
            pass
        else:
            return "cp1252"
    from charset_normalizer import from_bytes

    telling = b"\n".join([line for line in sample.splitlines() if not line.isascii()][:500])
    best = from_bytes(telling).best()
    return best.encoding if best else "latin-1"


def checked_encoding(path: Path, encoding: str) -> str:
    try:
        b"a\0\0\0".decode(encoding)
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{path}: {encoding!r} is not a known encoding; try utf-8 or cp1252") from error
    return encoding


def refuse_web_page(path: Path, text: str) -> None:
    """Downloads that fail often leave the server's answer under the name that was asked for."""
    start = text.lstrip()[:2000]
    if re.match(
        r"(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body|error)\b", start, re.I | re.S
    ):
        said = " ".join(re.sub(r"<[^>]*>", " ", start).split())[:100]
        raise InputError(
            f"{path}: this is a web page or an error page, not data ({said!r}); download it again"
        )
    if start.startswith("version https://git-lfs"):
        raise InputError(f"{path}: this is a Git LFS pointer, not the data; run `git lfs pull`")


def read_text(path: str | Path, *, max_bytes: int = MAX_TEXT_BYTES, encoding: str | None = None) -> str:
    """A file's text with LF line ends and no byte-order mark, whatever it was saved in."""
    path = existing_file(path)
    too_large = InputError(f"{path}: larger than the limit of {max_bytes / MB:g} MB")
    if path.stat().st_size > max_bytes:
        raise too_large
    data = bytearray()
    with unpack(path) as source:
        while block := source.stream.read(SAMPLE_BYTES):
            data += block
            refuse_bomb(path, len(data), source.stored_size)
            if len(data) > max_bytes:
                raise too_large
    chosen = (
        checked_encoding(path, encoding) if encoding else detect_encoding(path, bytes(data[:SAMPLE_BYTES]))[0]
    )
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        if encoding or chosen != "utf-8":
            raise InputError(f"{path}: not valid {chosen} text ({error}); save it as UTF-8") from error
        text = data.decode(guess_code_page(bytes(data)), errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    refuse_web_page(path, text[:4000])
    return text
