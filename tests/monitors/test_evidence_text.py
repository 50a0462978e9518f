"""A decision's evidence is hashed as text, so that text must stay what the first release wrote."""

import json
from datetime import date

from hypothesis import example, given, settings
from hypothesis import strategies as st

from statsis.detectors.base import Decision
from statsis.monitors.advance import Decided

NUMBERS = st.builds(
    lambda digits, power: float(f"{digits}e{power}"), st.integers(-999_999, 999_999), st.integers(-15, 20)
)
VALUES = st.one_of(
    NUMBERS, st.floats(allow_nan=False, allow_infinity=False), st.integers(), st.booleans(), st.none(), st.text()
)


@settings(max_examples=500)
@given(st.dictionaries(st.text(), VALUES | st.lists(VALUES, max_size=3), max_size=2))
@example({"small": 1e-05})
@example({"large": 1e16})
@example({"place": 'Seoul 서울 "a"\x7f\u2028\n'})
def test_it_is_the_standard_librarys(evidence):
    decided = Decided(date(2020, 1, 1), 1.0, Decision("quiet", evidence=evidence))
    assert decided.evidence_as_json() == json.dumps(evidence, separators=(",", ":"), ensure_ascii=False)
