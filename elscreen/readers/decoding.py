"""From the bytes on disk to lines of text, through compression and encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import shutil
import unicodedata
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from elscreen.core.guesses import Guess
from elscreen.readers.source import Source

MAX_LINE_CHARACTERS = 2**26
_MAX_COMPRESSION_LAYERS = 3
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTES = re.compile(r"[\udc80-\udcff]+")
_COMMON_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]


def read_text(path: str | Path) -> str:
    """Decode a small text file, whatever its encoding and line ends."""
    with Source(Path(path)) as source:
        return "".join(line + "\n" for line in read_lines(source))


@contextmanager
def open_bytes(source: Source) -> Iterator[Any]:
    """Open the content of a file that may be compressed, even twice, as browsers do."""
    with ExitStack() as layers:
        try:
            stream = layers.enter_context(source.path.open("rb"))
        except OSError as error:
            raise source.error(f"the file cannot be opened ({error.strerror}).") from error
        try:
            for _ in range(_MAX_COMPRESSION_LAYERS):
                inner = _decompressed(source, stream)
                if inner is None:
                    break
                stream = layers.enter_context(inner)
            yield stream
        except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            # A decompressor's complaint has no errno. A full disk has, and is not the file's fault.
            if getattr(error, "errno", None):
                raise
            raise source.damaged(error) from error


def random_access(source: Source) -> Any:
    """The path, or an unpacked scratch copy, for formats whose readers jump about."""
    with open_bytes(source) as stream:
        if isinstance(getattr(stream, "raw", None), io.FileIO):
            return str(source.path)
        copy = source.scratch_file()
        shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


def read_lines(source: Source) -> Generator[str, None, None]:
    """Yield every line, without its line end."""
    code_page = source.settings.encoding
    with open_bytes(source) as stream:
        encoding = _unicode_encoding(stream.peek(64)[:64])
        errors = "surrogateescape" if encoding == "utf-8-sig" else "strict"
        text = io.TextIOWrapper(stream, encoding, errors)
        try:
            while line := text.readline(MAX_LINE_CHARACTERS + 1):
                _refuse_unless_text(source, line)
                if not line.isascii() and (legacy := _bytes_unless_utf8(line)):
                    code_page = code_page or _guess_code_page(source, legacy)
                    line = _decoded(legacy, code_page)
                # macOS writes an accent as a character of its own.
                yield unicodedata.normalize("NFC", line.removesuffix("\n"))
        except UnicodeError as error:
            raise source.error(
                f"the text is not valid {code_page or encoding} ({error}). Save it as UTF-8, or "
                "set `encoding` to its code page."
            ) from error


def _decompressed(source: Source, stream: Any) -> Any:
    magic = stream.peek(10)[:10]
    if magic.startswith(b"\x1f\x8b"):
        return gzip.open(stream)
    if magic.startswith(b"BZh") and magic[4:] == b"1AY&SY":
        return bz2.open(stream)
    if magic.startswith(b"\xfd7zXZ"):
        return lzma.open(stream)
    if magic.startswith(b"\x28\xb5\x2f\xfd"):
        import pyarrow as pa

        return io.BufferedReader(pa.CompressedInputStream(stream, "zstd"))
    if magic.startswith(b"PK\x03\x04"):
        return _only_member(source, stream)
    return None


def _only_member(source: Source, stream: Any) -> Any:
    archive = zipfile.ZipFile(stream)
    names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
    if {"[Content_Types].xml", "content.xml"} & set(names):  # A workbook is a zip file too.
        stream.seek(0)
        return None
    if len(names) != 1:
        raise source.error(f"this archive holds {len(names)} files. Unpack it and give one.")
    return archive.open(names[0])


def _unicode_encoding(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2], start[1::2]
    if odd and any(even) != any(odd):
        return "utf-16-le" if any(even) else "utf-16-be"
    return "utf-8-sig"


def _refuse_unless_text(source: Source, line: str) -> None:
    if "\0" in line:
        raise source.error(
            "the file is damaged or in no format that elscreen reads. Give delimited text, Excel, "
            "Parquet, GCT, a GEO series matrix, h5ad, loom or 10x data."
        )
    if len(line) > MAX_LINE_CHARACTERS:
        raise source.error(
            f"a line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters. Put genes in "
            "rows, or save the matrix as h5ad."
        )


def _bytes_unless_utf8(line: str) -> bytes | None:
    try:
        line.encode()
    except UnicodeEncodeError:
        return line.encode(errors="surrogateescape")
    return None


def _decoded(line: bytes, code_page: str) -> str:
    """A Western letter pasted into UTF-8 text must not garble the rest of its line."""
    if code_page != "cp1252":
        return line.decode(code_page)
    return _STRAY_BYTES.sub(
        lambda stray: stray[0].encode(errors="surrogateescape").decode(code_page),
        line.decode(errors="surrogateescape"),
    )


def _guess_code_page(source: Source, line: bytes) -> str:
    from charset_normalizer import from_bytes

    # Western text has its accents singly, among ASCII letters; other scripts come in runs.
    code_page = "cp1252"
    if re.search(rb"[\x80-\xff]{4}", line) and not re.search(rb"\xc3[\x80-\xbf]\w", line):
        best = from_bytes(line, cp_isolation=_COMMON_CODE_PAGES).best()
        code_page = best.encoding if best else code_page
    Guess.ENCODING.tell(source, f"the text is not UTF-8, and was read as {code_page}.")
    return code_page
