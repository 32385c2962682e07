"""A file's bytes as text, in whichever encoding it was saved."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or another zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x93NUMPY": "a binary NumPy file",
    b"MATLAB 5.0 MAT": "a binary MATLAB file",
    b"MATLAB 7.3 MAT": "a binary MATLAB file",
    b"\x1f\x8b": "compressed with gzip",
    b"PAR1": "a Parquet file",
}


def decoded(data: bytes) -> str:
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise ValueError(f"it is {kind}, not a text table: save it as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) / 3:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError(f"it is not whole {encoding.upper()} text: is it cut short?") from None
        # Digits and column names are the same in every code page, so which one does not matter.
        text = data.decode("cp1252", errors="replace")
    return text
