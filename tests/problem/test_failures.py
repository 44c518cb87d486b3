"""A failed solve names the field, the place and the operation."""

import pytest

import shiftrom as sr


@pytest.mark.parametrize(
    ("equation", "initial", "inflow", "message"),
    [
        (
            "-dx_left(h**(5/3))",
            0,
            "min(t/0.1, 1)",
            r"field 'h' takes a fractional power of a negative.*x = 0",
        ),
        ("log(h)", "abs(x - 0.5)", 1, r"initial value.*field 'h'.*logarithm of zero in log\(h\), at x = 0.5"),
        ("dx(1/h)", "x - 0.75", 1, r"field 'h' divides by zero in h\*\*-1, at x = 0.75"),
        ("-x - sqrt(h)", 0.1, 1, r"field 'h' takes the square root of a negative.*sqrt\(h\), at x = 1"),
        (
            "where(x > 2, log(-h), 0) + exp(1e3*h)",
            "x",
            0,
            r"field 'h' overflows in exp\(1000\*h\), at x = 0.725",
        ),
        (
            "-dx(h)",
            1,
            "sqrt(1 - 4*t)",
            r"t = 0.25.*value of the field 'h' at the left end takes the square root",
        ),
        ("h**2 - h", "10*x", 0, r"field 'h' changes fastest at x = 1,.*largest term there is h\*h"),
    ],
)
def test_the_cause_is_named(equation, initial, inflow, message):
    problem = sr.Problem(
        domain={"x": {"stop": 1, "points": 41}},
        boundary={
            "h": {"left": {"value": inflow}, "right": "open"},
            "calm": {"left": "open", "right": "open"},
        },
        time={"stop": 0.6, "step": 0.05},
        equations={"calm": "-calm", "h": equation},
        initial={"calm": 1, "h": initial},
    )
    with pytest.raises(sr.SolveError, match=message):
        problem.simulate()
