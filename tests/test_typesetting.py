import re
from html import unescape

import pytest

from shiftrom.plots.typesetting import formula


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("a - (b + c)", "a\N{MINUS SIGN}(b+c)"),
        ("(a + b)*mu", "(a+b)⋅μ"),
        ("dx(u + v)", "∂x(u+v)"),
        ("<b>", "<b>"),
    ],
)
def test_a_formula_keeps_its_meaning(text, shown):
    assert unescape(re.sub("<.*?>", "", formula(text))) == shown
