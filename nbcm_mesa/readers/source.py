"""Read a file's bytes, unpack them, and decode them to clean text."""

import codecs
import gzip
import io
import re
import unicodedata
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from nbcm_mesa.errors import InputError, unreadable
from nbcm_mesa.readers.guesses.text import decode_cp1252, evident_encoding
from nbcm_mesa.readers.limits import MAX_BYTES, check_text, check_unpacked, check_unpacked_text

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if not path.is_file():
            raise InputError(f"There is no file {str(path)!r}. Check its name and folder.")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_BYTES:,} bytes. Use a smaller one.")
        data = path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    packed, unpacked = io.BytesIO(data), io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=packed) as archive:
            while chunk := archive.read(1 << 22):
                check_unpacked(path.name, packed.tell(), unpacked.tell() + len(chunk))
                unpacked.write(chunk)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path.name} is a damaged or cut-off gzip file. Get it again.") from None
    text = unpacked.getvalue()
    check_unpacked_text(path.name, len(data), text)
    return text


def is_zip(data: bytes) -> bool:
    """Whether the bytes begin as a zip archive does."""
    return data.startswith(b"PK\3\4")


def open_zip(data: bytes, name: str) -> zipfile.ZipFile:
    """Open a zip archive, or refuse it if it would unpack past the limit."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"{name} is damaged or cut off. Get or save it again.") from None
    check_unpacked(name, len(data), sum(part.file_size for part in archive.infolist()))
    # Only with these methods does zipfile stop unpacking at the declared size.
    methods = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(part.compress_type not in methods for part in archive.infolist()):
        raise InputError(f"{name} is packed by an unusual method. Unpack it yourself.")
    return archive


def zipped_files(archive: zipfile.ZipFile) -> list[str]:
    """The names of an archive's files, without folders and hidden files."""
    return [
        part.filename
        for part in archive.infolist()
        if not part.is_dir() and not PurePosixPath(part.filename).name.startswith(".")
    ]


def unzip(archive: zipfile.ZipFile, member: str, name: str) -> bytes:
    """Unpack one member, and no more than its declared size."""
    about = archive.getinfo(member)
    try:
        with archive.open(member) as file:
            text = file.read(about.file_size)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        raise InputError(f"{name} is damaged or has a password. Unpack it yourself.") from None
    check_unpacked_text(name, about.compress_size, text)
    return text


def decode(data: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    """Decode bytes to normalized text with Unix line ends. Binary or empty files are refused."""
    check_text(name, data)
    marked = next((codec for bom, codec in BYTE_ORDER_MARKS.items() if data.startswith(bom)), None)
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data[3:], None
    elif marked or not encoding:
        encoding = marked or evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
    except LookupError:
        raise InputError(
            f"Unknown encoding {encoding!r}. Give --encoding one such as utf-8 or cp1252."
        ) from None
    except UnicodeError:
        raise InputError(f"{name} is not {encoding} text. Give the right --encoding.") from None
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS programs
    if "\0" in text or re.search("[\1-\x08]", text[:4096]):
        raise InputError(
            f"{name} holds binary data or NUL characters. Unpack it if it is an archive, "
            "or save it as CSV or xlsx."
        )
    if not text or text.isspace():
        raise InputError(f"{name} is empty. Save or export it again.")
    if not text.isascii() and re.search("[\udc80-\udcff]", text):
        text = decode_cp1252(text, name)
        notes.append("not UTF-8, so read as Windows-1252 (--encoding names another)")
    return normalize_text(text)


def normalize_text(text: str) -> str:
    """Compose accents, make all spaces plain, and drop byte-order marks."""
    if text.isascii():
        return text
    text = text.replace("\xa0", " ").replace("\u202f", " ").replace("\ufeff", "")
    return unicodedata.normalize("NFC", text)
