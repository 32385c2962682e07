"""Results files: JSON Lines, one run to a line, each line complete with its settings."""

import codecs
import json
import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import MISSING, fields
from pathlib import Path
from types import NoneType
from typing import Any, get_args, get_origin

from gymnasium.envs.registration import parse_env_id

from .. import __version__, files
from ..checks import number, switch, whole_number
from .run import MAX_EPISODE_STEPS, MAX_RUNS, MAX_SEED, SETTINGS, Run, key_of, settings_of

MAX_BYTES = 2**34
MAX_LINE = 2**16

_KIND, _VERSION = "results", 2
_OPENING = json.dumps(files.stamp(_KIND, _VERSION)).split(",")[0]
_BLANK = "\ufeff\0\x1a \t\r\n"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    b"{\0": "utf-16-le",
    b"\0{": "utf-16-be",
}
_FIELDS = {
    name: (dict,) if get_origin(kind) is dict else get_args(kind) or (kind,)
    for name, kind in Run.__annotations__.items()
}
_LACKING_IN_VERSION_1 = {it.name: it.default for it in fields(Run) if it.default is not MISSING}


def read_runs(path: files.PathLike) -> Iterator[Run]:
    """Yield each run in a results file once, in the file's order. A torn last line is left out."""
    seen: dict[str, _Numbers] = defaultdict(_Numbers)
    for run in _Reader(files.readable(path, MAX_BYTES)):
        if seen[key_of(settings_of(run))].add(run.seed - run.first_seed):
            yield run


class ResultsFile:
    """A results file, open for more runs. It may hold only runs with one of `allowed` settings."""

    def __init__(self, path: files.PathLike, allowed: Sequence[dict[str, Any]]) -> None:
        self._path = files.writable(path)
        self._done = {key_of(settings): _Numbers() for settings in allowed}
        self._file = self._path.open("ab", buffering=0)
        try:
            self._lock()
            self._reader = _Reader(files.readable(self._path, MAX_BYTES))
            for run in self._reader:
                done = self._done.get(key_of(settings_of(run)))
                if done is None:
                    raise self._refusal(settings_of(run), allowed)
                done.add(run.seed - run.first_seed)
        except BaseException:
            self._file.close()
            raise
        self._mended = False

    def close(self) -> None:
        self._file.close()

    def done(self, settings: dict[str, Any]) -> "_Numbers":
        """The numbers of the runs that the file held when it was opened."""
        return self._done[key_of(settings)]

    def stored(self, settings: dict[str, Any]) -> Iterator[Run]:
        """Yield the runs with these settings, in the file's order."""
        return (run for run in read_runs(self._path) if settings_of(run) == settings)

    def prepare(self) -> None:
        """Get ready to append: refuse another release's runs, and cut off a torn last line."""
        if others := self._reader.releases - {__version__}:
            raise ValueError(
                f"{self._path} holds runs of vform {min(others)}, which vform {__version__} "
                "may not repeat: choose another file for more runs"
            )
        if not self._mended:
            self._file.truncate(self._reader.sound_bytes)
            self._write("" if self._reader.ends_in_newline else "\n")
            self._mended = True

    def append(self, run: Run) -> None:
        """Hand one line to the operating system, so that it outlives this process."""
        _, version = parse_env_id(run.task)[1:]
        record = files.stamp(_KIND, _VERSION) | vars(run) | {"task_version": version}
        self._write(json.dumps(record, allow_nan=False) + "\n")

    def _write(self, text: str) -> None:
        data = text.encode(self._reader.encoding)
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise OSError(f"cannot write {self._path}: {error.strerror}") from None

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ValueError(f"another evaluation is writing {self._path}") from None
            except OSError:
                pass  # some network file systems have no locks

    def _refusal(self, found: dict[str, Any], allowed: Sequence[dict[str, Any]]) -> ValueError:
        differences = [
            [
                f"{_SPOKEN.get(name, name)} is {found[name]!r} there and {wanted[name]!r} here"
                for name in SETTINGS
                if found[name] != wanted[name]
            ]
            for wanted in allowed
        ]
        fewest = min(differences, key=len)
        return ValueError(
            f"{self._path} holds runs with other settings: {'; '.join(fewest)}. "
            "Repeat its settings to resume, or choose another file"
        )


_SPOKEN = {"first_seed": "seed", "policy_digest": "the fingerprint of the policy's file"}


class _Numbers:
    """A set of run numbers, which stays small while they come roughly in order."""

    def __init__(self) -> None:
        self._all_below = 0
        self._others: set[int] = set()

    def __contains__(self, number: int) -> bool:
        return number < self._all_below or number in self._others

    def add(self, number: int) -> bool:
        """Return whether the number is new."""
        if number in self:
            return False
        self._others.add(number)
        while self._all_below in self._others:
            self._others.remove(self._all_below)
            self._all_below += 1
        return True


class _Reader:
    """One pass over a file's runs, which notes what a writer must know to go on."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            head = file.read(4)
        self.encoding = next(
            (name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8"
        )
        self.sound_bytes = 0
        self.ends_in_newline = True
        self.releases: set[str] = set()

    def __iter__(self) -> Iterator[Run]:
        torn: ValueError | None = None
        for where, line in self._lines():
            text = line.strip(_BLANK)
            if text and torn:
                raise torn
            if text:
                try:
                    record = json.loads(text)
                except (ValueError, RecursionError) as error:
                    torn = self._unreadable(where, line, error)
                    continue
                files.check_stamp(where if self.releases else self._path, record, _KIND, _VERSION)
                yield _checked_run(where, record)
                self.releases.add(str(record.get("vform_version")))
            if not torn:
                self.sound_bytes += len(line.encode(self.encoding))
                self.ends_in_newline = line.endswith(("\n", "\r"))

    def _lines(self) -> Iterator[tuple[str, str]]:
        with self._path.open(encoding=self.encoding, errors="replace", newline="") as file:
            for count, line in enumerate(iter(lambda: file.readline(MAX_LINE + 1), ""), 1):
                where = f"{self._path}, line {count},"
                if len(line) > MAX_LINE:
                    raise ValueError(
                        f"{where} is no vform results record: it is longer than the limit of "
                        f"{MAX_LINE:,} characters"
                    )
                if "\ufffd" in line and line.rstrip().endswith("}"):
                    raise ValueError(f"{where} is not valid {self.encoding}: save it as UTF-8")
                yield where, line

    def _unreadable(self, where: str, line: str, error: Exception) -> ValueError:
        """The error for a line that is not JSON. It is raised at once unless a kill explains it."""
        text = line.strip(_BLANK)
        ours = text.startswith(_OPENING) or _OPENING.startswith(text)
        if not (ours or self.releases):
            raise ValueError(
                f"{self._path} is not a vform results file, which has one JSON object on each "
                f"line: it begins with {text[:40]!r}"
            )
        damage = ValueError(f"{where} is damaged ({error}): delete that line to go on")
        finished = line.endswith(("\n", "\r")) and text.endswith(("}", "},"))
        if finished or not text.startswith("{"):
            raise damage
        return damage


def _checked_run(where: str, record: dict[str, Any]) -> Run:
    if record["format_version"] == 1:
        record = record | _LACKING_IN_VERSION_1
    try:
        run = Run(**{name: _checked(name, record[name], kinds) for name, kinds in _FIELDS.items()})
        whole_number("seed", run.seed, run.first_seed, run.first_seed + MAX_RUNS - 1)
        whole_number("max_steps", run.max_steps, 1, MAX_EPISODE_STEPS)
        whole_number("steps", run.steps, 0, run.max_steps)
    except KeyError as error:
        raise ValueError(f"{where} is damaged: {error} is missing") from None
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{where} is damaged: {error!s:.200}") from None
    return run


def _checked(name: str, value: Any, kinds: tuple[type, ...]) -> Any:
    if value is None and NoneType in kinds:
        return None
    if bool in kinds:
        return switch(name, value)
    if float in kinds:
        return number(name, value, 0, math.inf if name.endswith("cost") else 1e100)
    if int in kinds:
        whole = isinstance(value, float) and value.is_integer()  # as pandas writes beside nulls
        return whole_number(name, int(value) if whole else value, 0, 2 * MAX_SEED)
    if not isinstance(value, kinds):
        raise ValueError(f"{name} must be {'text' if str in kinds else 'an object'}, got {value!r}")
    return value
