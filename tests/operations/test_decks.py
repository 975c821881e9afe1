import datetime
import re

import pytest
from numpy.testing import assert_allclose

from asop_service import AsopError, propagate, run_deck
from tests.formats.samples import DECK

# Kilometres and seconds in each system's units: by definition, and the report's Earth radius.
UNITS = {1: (1, 1), 2: (1.852, 1), 3: (0.0003048, 1), 4: (0.001, 1), 5: (1, 3600), 6: (1.852, 3600), 7: (6378.14, 60)}


@pytest.fixture(scope="module")
def sample():
    return run_deck(DECK)


def printed(report, name):
    return [
        float(value) for value in re.findall(rf"(?:^|\|) *{name} = +(\S+)", report.partition("$END")[2], re.MULTILINE)
    ]


def test_the_sample_run_matches_the_printout_of_1979(sample):
    result = sample.cases[0].result
    late = datetime.datetime.fromisoformat(result.epochs[-1]) - datetime.datetime.fromisoformat("1978-01-07T07:17:07Z")
    assert abs(late.total_seconds()) < 60
    assert printed(sample.report, "DAYS")[:3] == [0, 3, 6]
    assert printed(sample.report, "REVS")[2:] == pytest.approx([95.1839, 100], abs=0.01)
    assert printed(sample.report, "I")[-1] == pytest.approx(29.97886, abs=0.002)
    assert printed(sample.report, "NODE")[-1] == pytest.approx(333.936, abs=0.02)
    assert printed(sample.report, "CHECK")[0] == 0
    elements = [float(word) for word in sample.report.partition("PS ELEMENTS:")[2].split()[:8]]
    expected = [1.0479476, -0.0064470, -40.245812, 0.6509096, 51675.611, 0.102136, 110.57446, 29.769424]
    assert elements == pytest.approx(expected, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("form", [1, 2, 3])
@pytest.mark.parametrize("system", UNITS)
def test_every_unit_system_and_form_of_input_gives_the_same_orbit(sample, system, form):
    (km, seconds), expected = UNITS[system], sample.cases[0].result
    elements = {
        1: [6699.3532 / km, 0.001, 30, 18, 20, 22],
        2: [*expected.position_km[0] / km, *expected.velocity_km_s[0] * seconds / km],
        3: [(6699.3532 * 1.001 - 6378.14) / km, (6699.3532 * 0.999 - 6378.14) / km, 30, 18, 20, 22],
    }[form]
    change = f"$INPUT IUNITS={system} IEL={form} EL={','.join(str(float(value)) for value in elements)} $END"
    outcome = run_deck(DECK.replace("\nX\n", f"\nC\n{change}"))
    assert_allclose(outcome.cases[0].result.position_km, expected.position_km, atol=1e-6, rtol=0)
    assert printed(outcome.report, "X")[-1] * km == pytest.approx(expected.position_km[-1, 0], rel=1e-9)
    assert printed(outcome.report, "VZ")[-1] * km / seconds == pytest.approx(expected.velocity_km_s[-1, 2], rel=1e-8)


def test_the_reentry_sample_stops_a_revolution_before_the_end():
    outcome = run_deck("$INPUT EL=6520.14,0,28.6,0,20,0 DATE=12,2,1978 ILONG=2 NMAX=8 MMAX=8 $END")
    (case,) = outcome.cases
    assert case.within_one_revolution and "REENTRY CONDITIONS" in outcome.report
    assert 0.03 < printed(outcome.report, "DAYS")[-1] < 0.2
    assert propagate(case.request).revolutions[-1] == pytest.approx(case.result.revolutions[-1] + 1)


def test_stacked_cases_and_a_two_body_orbit(client):
    deck = "$INPUT EL=7000,.01,50,10,20,30 IDRAG=0 ILONG=0 STOP=2 $END\nX\n$INPUT STOP=-1 $END\nX\n"
    answer = client.post("/v1/asop", content=deck).json()
    period_s = 2 * 3.141592653589793 * (7000**3 / 398601.3) ** 0.5
    assert [case["result"]["elapsed_s"][-1] for case in answer["cases"]] == pytest.approx([2 * period_s, -period_s])
    assert client.post("/v1/asop", json={"deck": deck}, headers={"accept": "text/plain"}).text == answer["report"]


def test_the_echo_of_a_case_is_a_deck_for_it(sample):
    assert run_deck(sample.report.partition("INITIAL")[0]).report == sample.report


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("DATE=13,1,1978", "Line 2: DATE is month, day"),
        ("DATE=1,1,78", "Line 2: DATE .* four-digit year"),
        ("XMASS=0", "Line 2: XMASS cannot be used"),
        ("ILONG=2 MMAX=3", "Line 2: .* MMAX at most NMAX"),
        ("IUNITS=4", "Line 1: EL cannot be used. The start is below the ground"),
        ("IPRINT=2 PRINT=1E-4 STOP=3", "Line 2: a deck may print 20,000 times"),
    ],
)
def test_a_case_that_cannot_run_names_its_variable_and_line(setting, message):
    with pytest.raises(AsopError, match=message):
        run_deck(f"$INPUT EL=7000,0,50,0,0,0\n{setting} $END")
