"""From the bytes of a file, as editors save them and people paste into them, to text that a TOML parser takes."""

import math
import re
from pathlib import Path

from slsim.config import limits
from slsim.errors import InputError

_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be", "cp1252"]
"""Without "ascii" among them, the library does not settle for sound UTF-8, and may read ΔI as Î”I."""
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d"
_SPACES = "\xa0\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000"
_INVISIBLE = "\xad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"
_PLAIN = str.maketrans(_DASHES + _SPACES, "-" * len(_DASHES) + " " * len(_SPACES), _INVISIBLE)

COMMENT_OR_STRING = r"""#[^\n]*|"{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*'"""
_PASTED = (
    rf"(?P<kept>{COMMENT_OR_STRING})"
    r"""|[“”„«"](?P<double>[^“”„«»"\n]*)[“”»"]|[‘’‚'](?P<single>[^‘’‚'\n]*)[‘’']|[^\x00-\x7f]"""
)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. `slsim init` writes an example config.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the config: {error.strerror}.") from None
    if content.startswith(b"\x89HDF"):
        raise InputError(
            f"{path} is an HDF5 file, not a config. `slsim show RESULT --config` prints a result's config."
        )
    if len(content) > limits.FILE_BYTES:
        raise InputError(f"{path} is larger than {limits.FILE_BYTES // 10**6} MB, the limit for a config.")
    text = decode(content)
    if text is None or "\0" in text or text.startswith("{\\rtf"):
        raise InputError(f"{path} is not plain text. Save the config as a text file, in UTF-8.")
    return text


def decode(content: bytes) -> str | None:
    """Turn the bytes of a text file into text. Gives None if they are in none of the usual encodings."""
    from charset_normalizer import from_bytes

    # Without a threshold, since a table of numbers and symbols looks too unlike prose to pass the usual one.
    match = from_bytes(content, cp_isolation=_ENCODINGS, threshold=math.inf).best()
    return None if match is None else str(match)


def plain_characters(text: str) -> str:
    """Replace typographic dashes and spaces by those of a keyboard."""
    return text.translate(_PLAIN)


def plain_toml(text: str) -> str:
    """Replace the typographic characters that come with pasting from a paper. Lines and strings stay as they are."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return text if text.isascii() else re.sub(_PASTED, _straighten, text)


def _straighten(match: re.Match[str]) -> str:
    if match["kept"]:
        return match["kept"]
    if match["double"] is not None:
        return f'"{match["double"]}"'
    if match["single"] is not None:
        return f"'{match['single']}'"
    return plain_characters(match[0])
