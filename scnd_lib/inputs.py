"""Turns the INPUT text of a command or job into raw tables."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from scnd_lib.findings import BadInput, Finding, did_you_mean
from scnd_lib.registry import formats, generators, split_options
from scnd_lib.tables.dataset import RawInput
from scnd_lib.tables.read import read_input

EXAMPLE = "example"
EXAMPLE_DIR = Path(__file__).parent / "example"

_KIND = re.compile(r"([a-z][a-z0-9_]+):(?!//)(.*)", re.DOTALL)


def _split(spec: str) -> tuple[str, str, dict[str, str]]:
    """Kind, what and options; the kind is empty for a path, a URL and the example."""
    match = _KIND.fullmatch(spec)
    if not match:
        return "", spec, {}
    kind = match[1]
    kinds = [*generators(), *formats()]
    if kind in kinds:
        return kind, *split_options(match[2])
    if os.path.exists(spec):
        return "", spec, {}
    message = f"unknown kind of input{did_you_mean(kind, kinds)}"
    raise BadInput(Finding(message, spec, value=kind, expected=f"one of {', '.join(kinds)}"))


def _join(kind: str, what: str, options: dict[str, str]) -> str:
    head = f"{kind}:{what}" if kind else what
    return ",".join([head, *(f"{key}={value}" for key, value in options.items())])


def is_generated(spec: str) -> bool:
    return _split(spec)[0] in generators()


def anchored(spec: str, folder: Path) -> str:
    """The spec with its relative path, if it has one, starting at `folder`."""
    try:
        kind, what, options = _split(spec)
    except BadInput:
        return spec
    if kind in generators() or spec == EXAMPLE or "://" in what:
        return spec
    return _join(kind, os.path.normpath(folder.absolute() / os.path.expanduser(what)), options)


def expand(spec: str) -> list[str]:
    """One spec for each instance: ranges, `all` and file patterns are spelt out."""
    kind, what, options = _split(spec)
    if kind in generators():
        return [_join(kind, name, options) for name in generators()[kind].expand(what)]
    if kind and "://" not in what and not os.path.exists(what):
        # Digits sort as numbers, so cap41 comes before cap101.
        matches = sorted(glob.glob(what), key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(12), path))
        return [_join(kind, path, options) for path in matches or [what]]
    return [spec]


def expand_one(spec: str) -> str:
    specs = expand(spec)
    if len(specs) != 1:
        raise BadInput(Finding(f"names {len(specs)} instances", spec, expected="one; `scnd run` takes several"))
    return specs[0]


def read(spec: str) -> RawInput:
    """Reads or generates the one instance that an expanded spec names."""
    kind, what, options = _split(spec)
    if spec == EXAMPLE:
        return read_input(str(EXAMPLE_DIR))
    if not kind:
        return read_input(what)
    if kind in formats():
        _refuse_unknown(spec, options, formats()[kind].options)
        return formats()[kind].read(what, **options)
    _refuse_unknown(spec, options, ["seed"])
    seed = options.get("seed", "0")
    if not (seed.isascii() and seed.isdigit() and len(seed) < 10):
        raise BadInput(Finding("bad seed", spec, value=seed, expected="a whole number of up to 9 digits"))
    raw = generators()[kind].make(what, int(seed))
    return replace(raw, name=f"{kind}-{what}" + (f"-seed{int(seed)}" if int(seed) else ""))


def _refuse_unknown(spec: str, options: dict[str, str], known: Sequence[str]) -> None:
    expected = f"one of {', '.join(known)}" if known else "no options"
    if unknown := [key for key in options if key not in known]:
        raise BadInput(Finding("unknown option", spec, value=key, expected=expected) for key in unknown)
