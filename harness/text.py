"""Read a text file however it was saved: any common encoding, byte-order mark and line ends."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from harness.errors import InputError

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_OTHER_CODE_PAGES = ["gb18030", "cp1251", "cp932", "big5", "cp949", "cp1253", "cp1256"]
_SAMPLE_BYTES = 1 << 16
_JAPANESE_WORD = re.compile("[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]{2,}")
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_text(path: str | Path, *, limit_bytes: int) -> str:
    """The file's text, with `\\n` line ends and no byte-order mark.

    Raises InputError if it is missing, a folder, unreadable, too large or not text.
    """
    return read_text_and_guess(path, limit_bytes=limit_bytes)[0]


def read_text_and_guess(
    path: str | Path, *, limit_bytes: int, free_text: re.Pattern[str] | None = None
) -> tuple[str, str | None]:
    """As `read_text`, with the code page if it had to be guessed.

    Control characters are dropped from what `free_text` matches, such as comments.
    """
    data = read_bytes(Path(path), limit_bytes)
    try:
        text, guess = _decode(data)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: not valid {error.encoding} text; save the file as UTF-8"
        ) from None
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x00\x1a"))
    text = re.sub(r"\x1a(?=\s*\Z)", "", text)
    if free_text and _BINARY.search(text):
        text = free_text.sub(lambda free: _BINARY.sub("", free[0]), text)
    if control := _BINARY.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path}, line {line}: holds binary data, so it is not a text file")
    return text, guess


def read_bytes(path: Path, limit: int) -> bytes:
    """Raises InputError if the file is missing, a folder, unreadable or too large."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, not a file")
        with path.open("rb") as file:
            # A pipe has no size, so what is read is bounded too.
            if path.stat().st_size <= limit and len(data := file.read(limit + 1)) <= limit:
                return data
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    raise InputError(f"{path}: larger than the limit of {limit / 1e6:.3g} MB")


def _decode(data: bytes) -> tuple[str, str | None]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding), None
    head = data[:200]
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 > 5 * head[low::2].count(0):
            return data.decode(encoding), None
    data = data.removeprefix(codecs.BOM_UTF8)
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8"), None
    lines = data.splitlines(keepends=True)
    others = b"".join(line for line in lines if not _is_utf8(line))
    if _guess_code_page(others) == _WESTERN:  # perhaps a UTF-8 file that an older editor added to
        with suppress(UnicodeDecodeError):
            return "".join(x.decode("utf-8" if _is_utf8(x) else _WESTERN) for x in lines), _WESTERN
    code_page = _guess_code_page(data)
    with suppress(UnicodeDecodeError):
        return data.decode(code_page), code_page
    return data.decode("latin-1"), "latin-1"


def _is_utf8(line: bytes) -> bool:
    return line.isascii() or line.decode(errors="ignore").encode() == line


def _is_shift_jis(sample: bytes) -> bool:
    """Its second bytes are often ASCII, so its characters pass for lone Western accents."""
    try:
        text = sample.decode("cp932")
    except UnicodeDecodeError:
        return False
    letters = [letter for letter in text if not letter.isascii()]
    # Kana and the commoner kanji begin with bytes that other code pages hardly use.
    common = sum(0x81 <= letter.encode("cp932")[0] <= 0x9F for letter in letters)
    in_words = sum(map(len, _JAPANESE_WORD.findall(text)))
    return common >= 0.7 * len(letters) and in_words >= 0.5 * len(letters) > 0


def _guess_code_page(data: bytes) -> str:
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())
    sample = sample[:_SAMPLE_BYTES].rpartition(b"\n")[0] if sample[_SAMPLE_BYTES:] else sample
    if _is_shift_jis(sample):
        return "cp932"
    sample = re.sub(rb"(?<![\x80-\xff])\xa0+", b" ", sample)  # no-break spaces
    # Western accents stand alone or inside a Latin word; other scripts come in runs.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    accents = re.findall(
        rb"(?<![\x80-\xff])[\x80-\xff](?![\x80-\xff])|[a-z][\xc0-\xff]{2}[a-z]", sample
    )
    if len(accents) >= 0.7 * len(runs):
        return _WESTERN
    with suppress(UnicodeDecodeError):
        sample.decode("gb2312")
        return "gb18030"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_CODE_PAGES).best()
    return best.encoding if best else _WESTERN
