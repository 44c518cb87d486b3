import contextlib

import numpy as np
import pytest
from cases import keys, periodic

import shiftrom as sr
from shiftrom.problem.system import System

EVERYTHING = (
    "mu*dxx(u) - dx(u**2)/2 + exp(-u)*log(2 + u) - sqrt(1 + u*u)/(3 + tanh(u)) + abs(u - 0.31)**1.5"
    " + min(u, 0.41)*max(u, 0.21) + where(x > 0.5, sin(u), cos(u))*t + tan(u/2) + sinh(u)*cosh(u) - arctan(u)"
)


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("nu*dxx(u)", "equations.u: unknown symbol 'nu'"),
        ("ddx(u)", "unknown function 'ddx'"),
        ("dy(u)", "unknown function 'dy'"),
        ("__import__('os').getcwd()", "not allowed"),
        ("u.real", "not allowed"),
        ("[u for u in (1,)]", "not allowed"),
        ("u +", "cannot read"),
        ("u" + "[0]" * 1000, "not allowed"),
        ("9**9**9**9*u", "not a finite number"),
        ("u+" * 3000 + "u", "characters"),
        ("sin(" * 80 + "u" + ")" * 80, "nested"),
        ("((u + dx(u) + dxx(u) + x + c)**8 + mu)**8", "multiplied out"),
    ],
)
def test_bad_expressions_are_named(equation, message):
    with pytest.raises(sr.InputError, match=message):
        periodic(equation)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": {"stop": 1, "step": -0.1}}, "time.step: should be greater than 0"),
        ({"domian": 1}, "Did you mean 'domain'"),
        ({"domain": {"x": {"stop": 1, "points": 10**9}}}, "limit"),
        ({"initial": {"u": "1/(x - 0.5)"}}, "initial.u: .* not finite"),
        ({"parameters": {"c": 1, "mu": 1, "x": 2}}, "taken"),
    ],
)
def test_bad_keys_are_named(change, message):
    with pytest.raises(sr.InputError, match=message):
        sr.Problem(**keys(**change))


def test_terms_add_up_to_the_expression():
    problem = periodic("(c + mu*u)*(u - x)**2/2 - 2^c*t", points=20)
    x, u = problem.grid.mesh[0], np.random.default_rng(0).random(20)
    expected = (3 + 0.5 * u) * (u - x) ** 2 / 2 - 8 * 0.7
    np.testing.assert_allclose(System(problem, {"c": 3, "mu": 0.5}).rate(0.7, u), expected)


def test_the_jacobian_is_the_derivative():
    system, random = System(periodic(EVERYTHING, points=30), {"c": 1, "mu": 0.1}), np.random.default_rng(0)
    u, direction = random.random((2, 30))
    difference = (system.rate(1, u + 1e-7 * direction) - system.rate(1, u - 1e-7 * direction)) / 2e-7
    np.testing.assert_allclose(system.jacobian(1, u) @ direction, difference, atol=1e-5)


GOOD = [
    "mu*dxx(u) - dx(u**2)/2",
    "-c*dx_left(max(u, 0)^1.5) + 20*(t > 4.2)*(1 + cos(pi*x))",
    "where(mod(t, 2) <= 1e-1, sech(x - c*t), -u/(1 + u**2)) + poisson(u)",
]
PIECES = [
    *"()[]{},.:;=<>+-*/^%@~!&|'\"\\#_ \n\0\ud800²µ\N{MINUS SIGN}é0179ejxut",
    *(
        "**",
        "1e999",
        "9" * 400,
        "0x",
        "dx(",
        "dxxxxxx(",
        "lambda",
        " if ",
        " not ",
        "True",
        "f'{",
        "*u",
        "**8",
    ),
]


def mutated(text, random):
    for _ in range(random.integers(1, 4)):
        first = random.integers(len(text) + 1)
        last = first + random.integers(6)
        inserts = ["", PIECES[random.integers(len(PIECES))], text[first:last] * random.choice([2, 50])]
        text = text[:first] + inserts[random.integers(3)] + text[random.choice([first, last]) :]
    return text


def test_a_mutated_expression_gives_terms_or_an_input_error():
    language, random = periodic("-u").language, np.random.default_rng(0)
    accepted = []
    for text in GOOD * 400:
        with contextlib.suppress(sr.InputError):
            accepted.append(language.terms({"u": mutated(text, random)}))
    assert 100 < len(accepted) < 1000
    assert all(np.isfinite(term.factor) for terms in accepted for term in terms)


@pytest.mark.parametrize(
    ("equation", "cause"), [("((((u + x)**8)**8)**8)**8", "explodes"), ("1e200*u*1e200", "overflows")]
)
def test_an_expression_that_cannot_be_multiplied_out_is_refused(equation, cause):
    with pytest.raises(sr.InputError, match=cause):
        periodic(equation)
