"""The manifest of a folder of results: what went in, which work made which files, and with what."""

import hashlib
import json
import platform
from dataclasses import asdict, dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from finalsize.errors import InputError
from finalsize.output.number_formats import for_json
from finalsize.version import VERSION

MANIFEST = "manifest.json"
STUDY_FORMAT, STUDY_FORMAT_VERSION = "finalsize-study", 1
# Git on Windows changes the ends of their lines, which changes no result.
TEXT_FILES = (".tex", ".bib", ".md", ".csv", ".json", ".html")
FOR_DRAWS = ("numpy", "scipy", "numba", "emcee", "pandas", "formulaic")
FOR_NUMBERS = (*FOR_DRAWS, "arviz-stats")
FOR_FILES = (*FOR_NUMBERS, "matplotlib", "python-docx", "xlsxwriter")


@dataclass
class Work:
    """A piece of work that was done. It need not be done again while its `key` stays the same."""

    key: str
    files: dict[str, str]  # the checksum of each, by its path within the folder
    environment: dict[str, str]


@dataclass
class Manifest:
    """What the folder's results were made from.

    Attributes:
        complete: false while work is under way, and after a kill.
        study, place: the study file's name, and a key of the way to it, which shows no path.
        inputs: the checksum of each file that was read.
        models: for each its data's fingerprint, its options and its sampling, with the seed.
        settings: a key of the rest of the study file.
        former: the checksums of our files that are being replaced or removed.
    """

    complete: bool = False
    study: str = ""
    place: str = ""
    inputs: dict[str, str] = field(default_factory=dict)
    models: dict[str, dict[str, Any]] = field(default_factory=dict)
    settings: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    work: dict[str, Work] = field(default_factory=dict)
    former: dict[str, list[str]] = field(default_factory=dict)

    @property
    def files(self) -> dict[str, str]:
        """The checksum of each file that the folder should hold."""
        return {path: digest for each in self.work.values() for path, digest in each.files.items()}

    @classmethod
    def read(cls, folder: Path) -> "Manifest | None":
        """None if the folder has no manifest. A file of that name which is none is an error."""
        if not (path := folder / MANIFEST).exists():
            return None
        try:
            record = json.loads(path.read_text(encoding="utf-8-sig"))
            if record.pop("format") != STUDY_FORMAT:
                raise ValueError
            if newer := record.pop("format_version") > STUDY_FORMAT_VERSION:
                record = {"work": {}}
            manifest = cls(**record | {"work": {k: Work(**v) for k, v in record["work"].items()}})
            if not all(map(_stays_inside, [*manifest.files, *manifest.former])):
                raise ValueError
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{path} is damaged, or is not the manifest of a study. Choose another --out, or "
                "pass --overwrite to do all the work again."
            ) from None
        if newer:
            raise InputError(f"{path} was written by a newer finalsize. Upgrade finalsize.")
        return manifest

    def text(self) -> str:
        """As it is saved."""
        return as_json(
            {"format": STUDY_FORMAT, "format_version": STUDY_FORMAT_VERSION} | asdict(self)
        )


def as_json(value: Any) -> str:
    """Indented, so that version control shows what changed."""
    return json.dumps(for_json(value), indent=1, allow_nan=False) + "\n"


def checksum(path: Path, is_result: bool = False) -> str:
    """SHA-256; empty if there is no such file. A result's lines are taken to end as on Unix."""
    if not path.is_file():
        return ""
    if is_result and path.suffix in TEXT_FILES:
        return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def key_of(*parts: Any) -> str:
    """Equal for equal parts."""
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()


@cache
def versions_of(packages: tuple[str, ...]) -> dict[str, str]:
    """Those of finalsize, Python and these packages."""
    ours = {"finalsize": VERSION, "python": platform.python_version()}
    return ours | {name: version(name) for name in packages}


def environment() -> dict[str, str]:
    """All that decides the last bit of a number. Libraries choose their code by the processor."""
    import numpy as np

    features = np.show_config(mode="dicts").get("SIMD Extensions", {}).get("found", [])
    system = " ".join([platform.system(), platform.machine(), *platform.libc_ver()]).strip()
    return versions_of(FOR_NUMBERS) | {"system": system, "processor": " ".join(features)}


def _stays_inside(path: str) -> bool:
    parts = PurePosixPath(path).parts
    return parts == PureWindowsPath(path).parts and not {"/", ".."} & set(parts) and ":" not in path
