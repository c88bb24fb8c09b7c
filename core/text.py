"""Reading what users write: files however they were saved, and values on the command line."""

import codecs
import tomllib
import unicodedata
from pathlib import Path
from typing import Any, NamedTuple

from .code_pages import code_page
from .errors import InputError

_DAMAGED = "\N{REPLACEMENT CHARACTER}"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """A file's content, or an error that says why it cannot be had."""
    try:
        if path.stat().st_size > most_bytes:
            raise InputError(f"{path} is larger than the limit of {most_bytes / 1e6:,.0f} MB.")
        with path.open("rb") as file:
            return file.read() if path.is_file() else file.read(most_bytes)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


class Decoded(NamedTuple):
    """A file's text, and its code page if that had to be guessed."""

    text: str
    guessed_code_page: str | None = None


def decode(
    content: bytes, path: Path, encoding: str | None = None, *, guess: bool = False
) -> Decoded:
    """The text of the file at `path`: in `encoding`, or else in Unicode or a legacy code page.

    A page that is in doubt is refused, unless the caller asks for a `guess`, and will report it.
    """
    if encoding := encoding or _evident_encoding(content):
        return Decoded(_decode_as(content, encoding, path))
    if (text := _as_utf8(content)) is not None:
        return Decoded(text)
    page, sure = code_page(content)
    if page is None or not (sure or guess):
        raise InputError(f"The code page of {path} is not clear. Save it as UTF-8.")
    return Decoded(_decode_as(content, page, path), page)


def _evident_encoding(content: bytes) -> str | None:
    """The Unicode encoding that the first bytes show, if they show one."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if head.count(0) > len(head) / 4:  # UTF-16 without a mark: Latin letters have a zero byte
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _as_utf8(content: bytes) -> str | None:
    """`content` as text, or None if too much of it is not UTF-8."""
    text = content.decode(errors="replace")
    damaged = text.count("\N{REPLACEMENT CHARACTER}") - content.count(b"\xef\xbf\xbd")
    # A stray byte does not make the rest of a file a code page.
    return text if len(text) - len(text.encode("ascii", "ignore")) >= 6 * damaged else None


def _decode_as(content: bytes, encoding: str, path: Path) -> str:
    errors = "replace" if encoding == "utf-8" else "strict"
    try:
        return content.decode(encoding, errors).lstrip("\ufeff")
    except (UnicodeDecodeError, LookupError) as error:
        raise InputError(f"Cannot read {path} as {encoding}: {error}. Save it as UTF-8.") from None


def read_toml(path: Path, most_bytes: int) -> dict[str, Any]:
    """The data in a TOML file, in any encoding that `decode` knows and with any line endings."""
    content = read_bytes(path, most_bytes)
    text = decode(content, path).text
    try:
        data = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    if _DAMAGED in str(data) and _DAMAGED.encode() not in content:
        raise InputError(
            f"{path}: A letter in a name is damaged. Type it again, and save as UTF-8."
        )
    return data


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML where it reads as that, and otherwise plain text."""
    text = text.strip()
    words = {"true": True, "false": False, "none": None}
    if text.lower() in words:
        return words[text.lower()]
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return float(text)  # TOML refuses .5 and 5.
        except ValueError:
            return text


def split_outside_brackets(text: str) -> list[str]:
    """The comma-separated parts of `text`, keeping lists and tables whole."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter in "[{(") - (letter in "]})")
        if letter == "," and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return [part for part in parts if part.strip()]


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that a terminal shows them and obeys none."""
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cs") else letter
        for letter in text
    )
