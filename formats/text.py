"""Decodes text as people save it: with any byte-order mark and line ends, in Unicode or in Windows-1252."""

import codecs
import re
import unicodedata
from pathlib import Path

from ..core.errors import ArtirigError
from .files import MAX_TEXT_BYTES, read_bytes

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LEGACY_ENCODING = "cp1252"
NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?", re.IGNORECASE)


def detect_encoding(data: bytes) -> str:
    """Returns the codec's name, judged by the byte-order mark, by UTF-16's zero bytes, and by validity as UTF-8."""
    for mark, name in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name
    head = data[:4000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.35 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    if not data.isascii():
        try:
            codecs.getincrementaldecoder("utf-8")().decode(data)
        except UnicodeDecodeError:
            return LEGACY_ENCODING
    return "utf-8"


def decode(data: bytes) -> str:
    """Returns the text with LF line ends, plain spaces and plain minus signs, in Unicode's normal form NFC."""
    text = data.decode(detect_encoding(data), "replace").rstrip("\x00\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        for special, plain in (("\ufeff", ""), ("\u200b", ""), ("\u00a0", " "), ("\u202f", " "), ("\u2212", "-")):
            text = text.replace(special, plain)
        text = unicodedata.normalize("NFC", text)
    return text


def is_text(head: bytes) -> bool:
    """Returns whether the bytes decode to text with almost no control characters."""
    text = decode(head)
    return bool(text) and sum(char < " " and char not in "\t\n\f" for char in text) <= len(text) / 200


def is_prose(path: Path) -> bool:
    """Returns whether the file is text in which few lines have enough numbers to be samples, as in a transcript."""
    try:
        head = read_bytes(path, count=2**16)
    except ArtirigError:
        return False
    lines = [line for line in decode(head).splitlines() if line.strip()]
    samples = [line for line in lines if sum(map(bool, map(NUMBER.fullmatch, re.split(r"[\s,;]+", line)))) >= 4]
    return is_text(head) and len(samples) <= len(lines) / 2


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    return decode(read_bytes(path, limit))
