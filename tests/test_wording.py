import pytest

from vepclib.wording import listed


@pytest.mark.parametrize(
    ("items", "text"),
    [
        ([], "none"),
        (["Leeds, North"], "Leeds, North"),
        (["1,000", 2, 3], "1,000, 2 and 3"),
        (["Leeds, North", "York", "Hull"], "Leeds, North; York; and Hull"),
    ],
)
def test_a_list_shows_where_each_item_ends(items, text):
    assert listed(items) == text
