"""Problems in the words of a notebook, which has arguments and frames in place of files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from schemas.errors import BadInputError, Problem

_FOR_FRAMES = {
    r"or name it in surtido\.toml: .*": "or rename the column that holds it.",
    r"Add a file such as (\w+)\.csv": r'Add a frame named "\1"',
    r"surtido\.toml": "settings",
}
_FLAGS = {"--set": "settings", "--from": "start"}
_ARGUMENTS = {"surtido.toml": "settings", "extracts": "data"}


@contextmanager
def in_the_callers_words(*, of_frames: bool) -> Iterator[None]:
    """Reword problems to name arguments rather than flags, and count a frame's rows from 0."""
    try:
        yield
    except BadInputError as error:
        problems = map(_without_flags, error.problems)
        raise BadInputError(map(_of_frames, problems) if of_frames else problems) from None


def _without_flags(problem: Problem) -> Problem:
    fix = problem.fix.replace("--from and --to", "start and end")
    return replace(problem, file=_FLAGS.get(problem.file or "", problem.file), fix=fix)


def _of_frames(problem: Problem) -> Problem:
    file, row, fix = problem.file or "", problem.row, problem.fix
    for words, instead in _FOR_FRAMES.items():
        fix = re.sub(words, instead, fix)
    if file.endswith(".parquet"):
        file, row = file.removesuffix(".parquet"), row - 2 if row and row > 1 else None
    return replace(problem, file=_ARGUMENTS.get(file, file) or None, row=row, fix=fix)
