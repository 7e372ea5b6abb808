import re

import nbformat
import pytest

from vepclib.errors import InputError
from vepclib.plots.embed import MIME
from vepclib.study.notebooks import execute


def notebook(folder, *sources):
    path = folder / "note.ipynb"
    cells = [nbformat.v4.new_markdown_cell("# Note"), *map(nbformat.v4.new_code_cell, sources)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    return path


def test_executing_in_place_twice_gives_the_same_bytes(tmp_path):
    source = "for word in 'a', 'b':\n    print(word, flush=True)\n6 * 7"
    path = notebook(tmp_path, source)
    execute(path, path)
    first = path.read_bytes()
    execute(path, path)
    assert path.read_bytes() == first
    cell = nbformat.read(path, 4).cells[1]
    assert cell.source == source
    assert [cell.outputs[0].text, cell.outputs[1].data["text/plain"]] == ["a\nb\n", "42"]
    assert str(tmp_path).encode() not in first


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("import os; os._exit(1)", "kernel died"),
        ("raise SystemExit(0)", "stopped before its last cell"),
    ],
)
def test_a_failure_leaves_the_source_as_it_was(tmp_path, source, message):
    path = notebook(tmp_path, source, "2")
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        execute(path, path)
    assert path.read_bytes() == before


def test_an_edit_made_during_the_run_is_kept(tmp_path):
    path = notebook(tmp_path, "from pathlib import Path; Path('note.ipynb').write_text('edited')")
    with pytest.raises(InputError, match="edited while it ran"):
        execute(path, path)
    assert path.read_text() == "edited"


def test_random_ids_are_renumbered_but_a_label_that_is_a_uuid_is_kept(tmp_path):
    label = "123e4567-e89b-42d3-a456-426614174000"
    data = f"import xarray\ndata = xarray.DataArray([1], {{'site': ['{label}']}}, name='id')\ndata"
    chart = (
        "import hvplot.xarray\nfrom vepclib.plots.charts import show\n"
        f"show(data.hvplot.bar(title='{label}'), alt='Bars')"
    )
    shape = f"display({{'application/geo+json': {{'id': '{label}'}}}}, raw=True)"
    path = notebook(tmp_path, data, chart, shape)
    execute(path, path)
    outputs = [cell.outputs[-1].data for cell in nbformat.read(path, 4).cells[1:]]
    for output, kind in zip(outputs, ["text/html", MIME, "application/geo+json"], strict=True):
        assert set(re.findall(r"\w{8}(?:-\w{4}){3}-\w{12}", str(output[kind]))) == {label}
