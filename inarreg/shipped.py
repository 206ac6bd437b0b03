"""Where the data that ship with the package lie."""

from pathlib import Path


def shipped(kind: str) -> Path:
    """The folder of shipped `hypotheses`, `studies` or `examples`: in the wheel, or at a checkout's top."""
    package = Path(__file__).resolve().parent
    in_wheel = package / "catalogs" / kind
    return in_wheel if in_wheel.is_dir() else package.parent / "catalogs" / kind
