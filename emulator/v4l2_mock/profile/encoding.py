"""Reading a text file as its user saved it, on Windows too."""

# The list has one code page, since a few accented letters cannot tell two apart.
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def decode_text(data: bytes, errors: str = "strict") -> str:
    """Raise ValueError if the data is no text, and UnicodeDecodeError as `bytes.decode` does."""
    import chardet  # its first answer takes 80 ms

    # chardet would take a terminal's colour codes for binary data.
    found = chardet.detect(data.replace(b"\x1b", b" "), include_encodings=_ENCODINGS, max_bytes=len(data) + 1)
    if not found["encoding"]:
        raise ValueError("it is not text in UTF-8, UTF-16 or Windows-1252")
    return data.decode(found["encoding"], errors)
