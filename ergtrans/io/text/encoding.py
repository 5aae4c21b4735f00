"""Text in any Unicode encoding, or in one that the user names, as UTF-8."""

import codecs

from ergtrans.data.origin import Origin
from ergtrans.errors import InputError, UsageError
from ergtrans.io.faults import empty_file
from ergtrans.io.formats.unpacking import Opened, spooled
from ergtrans.options.reading import Reading

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def as_utf8(file: Opened, reading: Reading, origin: Origin) -> Opened:
    """Windows-1252 stays as it is. It shows only when a chunk is decoded."""
    head = file.stream.read(2000)
    file.stream.seek(0)
    encoding = reading.encoding or _wide_encoding(head)
    origin.facts["encoding"] = encoding or "utf-8"
    if encoding is None:
        return file
    try:
        "".encode(encoding)  # also refuses codecs that are not for text, such as zlib
        recoder = codecs.EncodedFile(file.stream, "utf-8", encoding)
        copy = spooled(recoder, reading, origin, file.cleanup)
    except LookupError as error:
        raise UsageError(f"--encoding {encoding} is not known.") from error
    except UnicodeError as error:
        raise InputError(
            f"{origin.label}: the text is not valid {encoding}, or is truncated. Name its "
            "encoding with --encoding."
        ) from error
    if not copy.size:
        raise empty_file(origin.label)
    return copy


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 has zeros in most of one half of its bytes, and few in the other.
    for encoding, half in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if half.count(0) > 0.7 * len(half) > 0.6 * head.count(0):
            return encoding
    return None
