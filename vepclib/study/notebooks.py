"""Execute a notebook with Papermill, and store it so that equal results give equal bytes."""

import hashlib
import json
import logging
import os
import re
import sys
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from traitlets.config import Config

from vepclib.errors import InputError
from vepclib.files import write_text
from vepclib.study.workers import set_child_environment

_UUID = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
# Only where the libraries put their own ids, as a user's label may be a UUID too.
_BOKEH_ID = re.compile(rf'("(?:root_)?id": ")({_UUID})')
_XARRAY_ID = re.compile(rf"(<(?:input id|label for)='[a-z]+-)({_UUID})")
_KERNEL = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}


def execute(
    source: Path, out: Path, parameters: dict[str, Any] | None = None, echo: bool = False, without: str = ""
) -> None:
    """Write `out`, which may be `source`, only once every cell has run.

    `echo` shows what cells print. Cells that have the tag `without` are left out.
    """
    if not source.is_file():
        raise InputError(f"{source}: no such notebook")
    before = source.read_bytes()
    set_child_environment()
    os.environ["VEPC_STILL"] = "1"
    logging.getLogger("papermill").setLevel(logging.ERROR)
    # After Ctrl-C, asyncio would print the traceback of the cell that was cut short.
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)
    try:
        notebook = nbformat.reads(before.decode(), as_version=4)
    except (ValueError, nbformat.ValidationError) as error:
        raise InputError(f"{source}: not a notebook ({error})") from None
    notebook.cells = [cell for cell in notebook.cells if without not in cell.metadata.get("tags", [])]
    try:
        notebook = papermill.execute_notebook(
            notebook,
            None,
            parameters,
            kernel_name="python3",
            language="python",
            cwd=source.resolve().parent,
            progress_bar=False,
            stdout_file=sys.stdout if echo else None,
            # Jupyter interrupts a kernel to shut it down, and now and then the kernel logs that as an error.
            extra_arguments=["--HistoryManager.enabled=False", "--log-level=CRITICAL"],
            # About every other kernel hangs as it leaves, and Jupyter would wait for seconds.
            config=Config(KernelManager={"shutdown_wait_time": 0.5}),
        )
    except papermill.PapermillExecutionError as error:
        if error.ename in ("InputError", "OSError", "ConnectionError", "PermissionError"):
            raise InputError(error.evalue) from None
        raise InputError(f"{source} failed and is left as it was.\n{error}") from None
    except DeadKernelError:
        raise InputError(f"{source}: its kernel died. Is there enough memory?") from None
    # Papermill takes `sys.exit(0)` for success.
    if any(output.output_type == "error" for cell in notebook.cells for output in cell.get("outputs", [])):
        raise InputError(f"{source} stopped before its last cell, and is left as it was")
    if out.resolve() == source.resolve() and source.read_bytes() != before:
        raise InputError(f"{source} was edited while it ran, and is left as edited. Run it again.")
    write_text(out, nbformat.writes(_stable(notebook)) + "\n")


def _stable(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Drop clocks, random ids and versions, and join output that arrived in pieces."""
    for key in ("papermill", "widgets"):
        notebook.metadata.pop(key, None)
    notebook.metadata.update(kernelspec=_KERNEL, language_info={"name": "python"})
    for number, cell in enumerate(notebook.cells, 1):
        cell.id = f"cell-{number}"
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        if cell.cell_type == "code":
            cell.outputs = _joined([_plain(output) for output in cell.outputs if not _is_loader(output)])
    return notebook


def _is_loader(output: Any) -> bool:
    """Importing hvplot writes scripts that load it into the page. Stored charts need none."""
    data = output.get("data")
    if data is None:
        return False
    script = any("javascript" in kind or "holoviews" in kind for kind in data)
    return script or (data.keys() <= {"text/html"} and not output.get("execution_count"))


def _plain(output: Any) -> Any:
    """xarray gives each part of a Dataset's HTML a random id, and Bokeh each part of a chart."""
    for kind, content in output.get("data", {}).items():
        name = output.data.get("text/plain", "")
        if kind.endswith("+json") and isinstance(content, dict) and "root_id" in content:
            output.data[kind] = json.loads(_renumbered(_BOKEH_ID, json.dumps(content, sort_keys=True), name))
        elif kind == "text/html" and "xr-wrap" in content:
            output.data[kind] = _renumbered(_XARRAY_ID, content, name)
    return output


def _renumbered(pattern: re.Pattern[str], text: str, name: str) -> str:
    ids: dict[str, str] = {}
    seed = hashlib.sha256(name.encode()).hexdigest()[:8]
    return pattern.sub(lambda found: found[1] + ids.setdefault(found[2], f"{seed}-{len(ids)}"), text)


def _joined(outputs: list[Any]) -> list[Any]:
    joined: list[Any] = []
    for output in outputs:
        if joined and output.output_type == "stream" and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined
