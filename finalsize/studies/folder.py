"""A folder of results that is renewed in place, and loses nothing of the user's.

A file is ours if the manifest has its checksum. Work is done aside. Its files are entered in the
manifest before they are moved in, and what they replace stays there as `former` until the end. So
after a kill at any moment, every file of ours can be told from the user's.
"""

import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from finalsize.errors import InputError
from finalsize.files import refuse_clashes
from finalsize.notes import Note
from finalsize.studies.manifest import MANIFEST, Manifest, Work, checksum
from samplers.store import StoreError, sole_writer

ASIDE = ".finalsize-work"


class ResultsFolder:
    """Use it through `open_folder`.

    Attributes:
        aside: where work is done. Checkpoints in it outlive a kill.
        removed: the stale files that `finish` took away.
        notes: on files that the user had changed.
    """

    def __init__(self, root: Path, manifest: Manifest, overwrite: bool) -> None:
        self.root, self.manifest, self.overwrite = root, manifest, overwrite
        self.aside = root / ASIDE
        self.removed: list[str] = []
        self.notes: list[Note] = []

    def holds(self, work: str, key: str) -> bool:
        """Whether this work was done with this key, and its files are as they were written."""
        done = self.manifest.work.get(work)
        if done is None or done.key != key:
            return False
        return all(self._checksum(path) == digest for path, digest in done.files.items())

    def claim(self, paths: Iterable[str]) -> None:
        """Refuse to write over an input, or over a file that no study wrote."""
        ours = self.manifest.files.keys() | self.manifest.former.keys()
        for path in paths:
            refuse_clashes([target := self.root / path])
            if target.is_dir() or target.parent.is_file():
                name = target if target.is_dir() else target.parent
                raise InputError(f"{name} is in the way. Move it, or choose another --out.")
            if target.exists() and path not in ours and not self.overwrite:
                raise InputError(
                    f"{target} exists, and this study did not write it. Choose another --out, or "
                    "pass --overwrite."
                )

    def commit(
        self, work: str, key: str, files: Mapping[str, Path], environment: dict[str, str]
    ) -> None:
        """Move the files of some work to their paths within the folder."""
        self.claim(files)
        digests = {path: checksum(made, is_result=True) for path, made in files.items()}
        present = {path: self._checksum(path) for path in files}
        for path, digest in present.items():
            if digest not in ("", digests[path], *self._ours(path)) and not self.overwrite:
                self._keep_edited(path)
        self.retire(work)
        self.manifest.work[work] = Work(key, digests, environment)
        self.manifest.complete = False
        self._save()
        for path, made in files.items():
            if present[path] != digests[path]:  # what is the same keeps its date
                (self.root / path).parent.mkdir(exist_ok=True)
                made.replace(self.root / path)

    def finish(self, wanted: Collection[str]) -> None:
        """Forget all other work, and remove the files that only it needed."""
        for work in self.manifest.work.keys() - set(wanted):
            self.retire(work)
        current = [self.root / path for path in self.manifest.files]
        for path in sorted(self.manifest.former.keys() - self.manifest.files.keys()):
            if not (target := self.root / path).is_file() or _among(target, current):
                continue
            if self._checksum(path) in self._ours(path) and not _is_input(target):
                target.unlink()
                self.removed.append(path)
            else:
                text = f"{target} is no longer part of the study. It was changed, so it stays."
                self.notes.append(Note(text, "edited"))
        self.manifest.work = {work: self.manifest.work[work] for work in wanted}
        self.manifest.former, self.manifest.complete = {}, True
        self._save()

    def retire(self, work: str) -> None:
        """Count some work as not done. Its files stay ours."""
        if done := self.manifest.work.pop(work, None):
            for path, digest in done.files.items():
                self.manifest.former.setdefault(path, []).append(digest)

    def _checksum(self, path: str) -> str:
        return checksum(self.root / path, is_result=True)

    def _ours(self, path: str) -> list[str]:
        return [self.manifest.files.get(path, ""), *self.manifest.former.get(path, [])]

    def _keep_edited(self, path: str) -> None:
        edited = self.root / path
        names = (f"{edited.stem}.edited{f'-{n}' * (n > 1)}{edited.suffix}" for n in count(1))
        kept = next(edited.with_name(name) for name in names if not edited.with_name(name).exists())
        edited.rename(kept)
        text = f"{edited} had been changed. It is renewed, and yours is now {kept.name}."
        self.notes.append(Note(text, "edited"))

    def _save(self) -> None:
        (draft := self.aside / MANIFEST).write_text(self.manifest.text(), "utf-8", newline="")
        if checksum(draft, is_result=True) != self._checksum(MANIFEST):
            draft.replace(self.root / MANIFEST)


@contextmanager
def open_folder(root: Path, overwrite: bool) -> Iterator[ResultsFolder]:
    """Become the one writer of a folder, which is made if need be."""
    if root.is_file():
        raise InputError(f"{root} is a file. Give --out the name of a folder.")
    refuse_clashes([root / MANIFEST])
    is_new = not root.exists()
    root.mkdir(parents=True, exist_ok=True)
    try:
        with sole_writer(root / MANIFEST):
            try:
                manifest = Manifest.read(root)
            except InputError:
                if not overwrite:
                    raise
                manifest = None
            folder = ResultsFolder(root, manifest or Manifest(), overwrite)
            folder.aside.mkdir(exist_ok=True)
            try:
                yield folder
                shutil.rmtree(folder.aside)
            finally:
                with suppress(OSError):  # unless it has checkpoints
                    folder.aside.rmdir()
    except StoreError as error:
        raise InputError(str(error)) from None
    finally:
        with suppress(OSError):
            if is_new:  # and nothing came of it
                root.rmdir()


def _among(path: Path, others: list[Path]) -> bool:
    """Where names ignore case, the files of a model that was renamed `Main` are those of `main`."""
    return any(path.samefile(other) for other in others if other.name.lower() == path.name.lower())


def _is_input(path: Path) -> bool:
    try:
        refuse_clashes([path])
    except InputError:
        return True
    return False
