"""The encoding of a text file."""

import codecs
import re

from inarreg.inputs.advice import Doubt, Log, give
from inarreg.inputs.options import spelled

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PIECE = 1 << 18
# What Windows and spreadsheets write. Left to itself, the detector takes Chinese for UTF-16 or rarer things.
_CODE_PAGES = [
    *(f"cp{page}" for page in (*range(1250, 1258), 850, 866, 874, 932, 949, 950)),
    *("gb18030", "euc_jp", "koi8_r", "mac_roman"),
]

# A few names are too little for the detector, but the common characters of each script lie in a range of bytes.
_COMMON = {
    "cp949": rb"([ -~]|[\xb0-\xc8][\xa1-\xfe])*",
    "gb18030": rb"([ -~]|[\xb0-\xd7][\xa1-\xfe])*",
    "euc_jp": rb"([ -~]|[\xa4\xa5\xb0-\xcf][\xa1-\xfe])*",
    "cp950": rb"([ -~]|[\xa4-\xc6][@-~\xa1-\xfe])*",
}


def as_utf8(data: bytes, encoding: str | None, log: Log) -> bytes:
    name = log.facts["encoding"] = log.chosen["encoding"] = encoding or _encoding(data, log)
    try:
        is_known_to_be = name == "utf-8" and not encoding
        return data if is_known_to_be else str(data, name).encode()
    except (LookupError, UnicodeError) as error:
        cause = f"the text is not valid {name} ({error})" if isinstance(error, UnicodeError) else error
        raise Doubt(f"{cause!s:.300}", give("or the name of its own encoding", encoding="cp1252")) from None


def _encoding(data: bytes, log: Log) -> str:
    for mark, name in _BOMS.items():
        if data[:4].startswith(mark):
            return name
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > min(len(data), 2000) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if even or odd:  # This is no text, and will be refused as such.
        return "latin-1"
    start, decoder = 0, codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _PIECE):
            if not (piece := data[start : start + _PIECE]).isascii() or decoder.getstate()[0]:
                decoder.decode(piece, start + _PIECE >= len(data))
    except UnicodeDecodeError as error:
        return _code_page(data[:], start + error.start, log)
    return "utf-8"


def _code_page(data: bytes, first_fault: int, log: Log) -> str:
    """A guess at a legacy encoding, on which only the names depend."""
    beyond_ascii = re.findall(r"[^\x00-\x7f]", data.decode(errors="replace"))
    if 2 * beyond_ascii.count("\ufffd") <= len(beyond_ascii):
        line = data.count(b"\n", 0, first_fault) + 1
        raise Doubt(
            f"the text is UTF-8 but for a byte on line {line}",
            give(encoding="cp1252"),
            otherwise="Better, mend it",
        )
    remedy = f"if the names look wrong give another, as in {spelled(encoding='cp1250')}"
    # Detectors guess badly from a few accents among digits, and such a file is nearly always Western.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        log.notes.append(f"the text is not UTF-8 and was read as cp1252; {remedy}")
        return "cp1252"
    from charset_normalizer import from_bytes

    words = dict.fromkeys(
        re.findall(rb"[^\x00-\x3f]+", data[first_fault - min(first_fault, 99) :][:1_000_000])
    )
    best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
    name = best.encoding if best else "latin-1"
    if name in ("cp932", "cp949", "cp950", "euc_jp"):
        name = next(
            (page for page, common in _COMMON.items() if re.fullmatch(common, b" ".join(words))), name
        )
    log.warn(f"the text is not UTF-8 and its encoding was guessed to be {name}", otherwise="I" + remedy[1:])
    return name
