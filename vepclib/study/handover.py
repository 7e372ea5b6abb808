"""The files in build/ that one stage hands to the next. They are pickles, for this machine alone."""

import pickle
from pathlib import Path
from typing import Any

from vepclib.errors import InputError
from vepclib.files import atomic_path

FORMAT = "vepc-handover/1"


def save(content: Any, path: Path) -> None:
    with atomic_path(path) as partial, partial.open("wb") as file:
        pickle.dump((FORMAT, content), file)


def load(path: Path) -> Any:
    if not path.is_file():
        raise InputError(f"{path} is missing. An earlier stage makes it: run `dvc repro`")
    with path.open("rb") as file:
        stated, content = pickle.load(file)
    if stated != FORMAT:
        raise InputError(f"{path} is from another version of vepclib: run `dvc repro`")
    return content
