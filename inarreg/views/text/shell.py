"""Commands that can be pasted into a shell, whatever the names in them hold."""

import os
import shlex

from inarreg.views.text.layout import printable


def command(*words: object) -> str:
    return " ".join(["inarreg", *(quoted(str(word)) for word in words)])


def flag(name: str, value: object) -> list[str]:
    """A value that starts with a dash would be taken for another flag."""
    return [f"{name}={value}"] if str(value).startswith("-") else [name, str(value)]


def quoted(word: str) -> str:
    """A control character, which would steer the terminal if it were printed, goes by its bytes in $'...'."""
    if printable(word) == word:
        return shlex.quote(word)
    return "$'" + "".join(_escaped(c) if printable(c) != c or c in "\\'" else c for c in word) + "'"


def _escaped(character: str) -> str:
    try:
        return "".join(f"\\{byte:03o}" for byte in os.fsencode(character))
    except UnicodeEncodeError:  # no argument can hold it
        return printable(character)
