"""Small text files, in whichever encoding an editor or a spreadsheet chose."""

import codecs
import json
from typing import Any

from .paths import PathLike, as_path

MAX_TABLE_BYTES = 1 << 20

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans(
    {
        "\u2212": "-",
        "\u2013": "-",
        "\u00a0": " ",
        "\u202f": " ",
        "\u200b": "",
        "\ufeff": "",
        "\x1a": "",
    }
)


def read_text(path: PathLike, max_bytes: int = MAX_TABLE_BYTES) -> str:
    with as_path(path).open("rb") as file:
        content = file.read(max_bytes + 1)
    if len(content) > max_bytes:
        raise ValueError(f"{path} is larger than {max_bytes >> 20} MiB, the limit for this file")
    return decode(content, str(path))


def decode(content: bytes, name: str) -> str:
    """Text with plain line ends, spaces and minus signs."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{name} is a workbook or an archive, not text: save it as CSV")
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Code pages agree on digits and signs, and nothing else in these files carries a value.
        text = content.decode("cp1252", errors="replace") if encoding == "utf-8" else "\0"
    if "\0" in text:
        raise ValueError(f"{name} is not a text file")
    return text.translate(_LOOKALIKES).replace("\r\n", "\n").replace("\r", "\n")


def parse_json_object(text: str, name: str) -> dict[str, Any]:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise ValueError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name}: not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise ValueError(f"{name} must hold one JSON object")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields and fields[key] != value:
            raise ValueError(f"{key!r} is given twice")
        fields[key] = value
    return fields


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Mostly-ASCII UTF-16 without a mark has a zero in every other byte.
    if content[1::2].count(0) > 0.4 * len(content):
        return "utf-16-le"
    if content[0::2].count(0) > 0.4 * len(content):
        return "utf-16-be"
    return "utf-8"
