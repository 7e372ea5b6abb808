"""Refuse an output file that cannot be written before the work, not after it."""

import os
from pathlib import Path

from vepclib.errors import InputError


def check_output(out: Path, instance: Path) -> None:
    if out.exists() and not out.is_file():
        raise InputError(f"{out}: is {'a folder' if out.is_dir() else 'not an ordinary file'}; name a file")
    if out.exists() and out.samefile(instance):
        raise InputError(f"{out}: is the instance itself, which would be lost; name another file")
    folder = next(parent for parent in out.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
        raise InputError(f"{out}: cannot be written, because {folder} is not a writable folder")
