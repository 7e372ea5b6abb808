import pytest

from tests.shared import ROOT
from vepclib import InputError
from vepclib.scenario.graph import load_graph
from vepclib.scenario.settings import Settings

OWN = """\
format: vepc-graph/1
functions:
  - {id: RAN, role: access, traffic: [lte, legacy, wifi]}
  - {id: UPF, role: core, resource: 2}
  - {id: DN, role: service}
links:
  - {from: RAN, to: UPF, max_delay_ms: 3}
  - {from: UPF, to: DN, share: 0.5, carries: user}
"""


@pytest.fixture
def own(tmp_path):
    def write(text=OWN, encoding="utf-8"):
        (tmp_path / "own.yaml").write_text(text, encoding=encoding)
        return load_graph(tmp_path / "own.yaml")

    return write


def test_the_epc_shares():
    shares = {link.key: link.share for link in load_graph("epc").links_for(Settings(signalling_share=0.1))}
    assert shares == {
        ("eNB", "SGW"): 0.9,
        ("eNB", "MME"): 0.1,
        ("NB", "SGSN"): 1,
        ("WiFi", "PGW"): 1,
        ("SGSN", "SGW"): 0.9,
        ("SGSN", "MME"): 0.05,
        ("SGSN", "HSS"): 0.05,
        ("MME", "HSS"): 0.5,
        ("MME", "SGW"): 0.5,
        ("SGW", "PGW"): 1,
        ("PGW", "IMS-PSS"): 0.9,
        ("PGW", "PCRF"): 0.1,
        ("PCRF", "IMS-PSS"): 1,
    }


@pytest.mark.parametrize("name", ["epc", "epc-split", "5G"])
def test_built_in_graphs_pass_on_all_they_receive_and_give_each_access_a_path(name):
    graph = load_graph(name)
    links = graph.links_for(Settings())
    for source in {link.source for link in links}:
        assert sum(link.share for link in links if link.source == source) == pytest.approx(1)
    assert [path[0] for path in graph.user_plane_paths] == [function.id for function in graph.access]


@pytest.mark.parametrize(("limit", "expected"), [(10, [3, 10]), (1, [1, 1]), (0, [0, 0]), (None, [3, None])])
def test_the_tighter_delay_limit_holds(own, limit, expected):
    assert [link.max_delay_ms for link in own().links_for(Settings(max_delay_ms=limit))] == expected


def test_a_graph_saved_on_windows(own):
    graph = own(OWN.replace("\n", "\r\n"), "utf-16")
    assert graph == own()
    assert graph.least_load_per_mbps(Settings(resource=3)).tolist() == [6]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("share:", "shar:", r"own.yaml: links\[1\]: unknown key 'shar'; did you mean 'share'"),
        (", wifi]", "]", "exactly one access function must list 'wifi'"),
        ("resource: 2", "traffic: [lte]", "access functions, and only they"),
        ("from: RAN, to: UPF", "from: UPF, to: UPF", "cycle"),
        ("  - {from: RAN, to: UPF, max_delay_ms: 3}\n", "", "none leaves 'RAN'"),
        ("graph/1", "graph/2", "newer"),
        ("links:", "user_plane_paths: [[RAN, DN]]\nlinks:", r"user_plane_paths\[0\]: there is no link"),
        ("links:", "user_plane_paths: [[RAN]]\nlinks:", "two functions or more"),
        (OWN, "", "expected a function graph"),
    ],
)
def test_a_faulty_graph(own, old, new, cause):
    with pytest.raises(InputError, match=cause):
        own(OWN.replace(old, new))


def test_an_end_to_end_limit_needs_paths(own):
    with pytest.raises(InputError, match="no user_plane_paths"):
        own().paths_for(Settings(max_path_delay_ms=3))


def test_a_mistyped_name():
    with pytest.raises(InputError, match="did you mean 'epc-split'"):
        load_graph("epc_split")


def test_the_graph_in_the_docs(own):
    text = (ROOT / "docs/function-graphs.md").read_text().split("```yaml\n")[1].split("```")[0]
    assert own(text).least_load_per_mbps(Settings()) == pytest.approx([0.95 + 0.05 * 4])
