import pytest

from asop_service import AsopError, propagate, reentry
from asop_service.schema.examples import REENTRY_SAMPLE, STATE


def test_the_reentry_sample_of_1979(post):
    result = post("/v1/reentry", REENTRY_SAMPLE)
    assert result["reenters"] and result["within_one_revolution"]
    assert 0.03 < result["lifetime_days"] < 0.2
    assert "1978-12-02T00:43" < result["last_revolution_epoch"] < result["epoch"] == result["final"]["epoch"]


def test_propagate_ends_at_the_same_reentry():
    request = {name: REENTRY_SAMPLE[name] for name in ("orbit", "spacecraft", "forces")}
    end_s = propagate(request | {"stop": {"days": 1}}).elapsed_s[-1]
    assert end_s == pytest.approx(reentry(REENTRY_SAMPLE).lifetime_days * 86400, abs=1)


@pytest.mark.parametrize(("early_s", "is_close"), [(600, True), (4800, True), (5600, False)])
def test_a_horizon_inside_the_last_revolution(early_s, is_close):
    lifetime_s = reentry(REENTRY_SAMPLE).lifetime_days * 86400  # a revolution takes about 5,200 s
    result = reentry(REENTRY_SAMPLE | {"horizon": {"seconds": lifetime_s - early_s}})
    assert (result.reenters, result.within_one_revolution, result.epoch) == (False, is_close, None)


def test_a_higher_threshold_is_met_sooner():
    assert reentry(REENTRY_SAMPLE | {"height_km": 120}).lifetime_days < reentry(REENTRY_SAMPLE).lifetime_days


def test_without_drag_the_result_says_so(post):
    result = post("/v1/reentry", {"orbit": STATE, "horizon": {"days": 1}})
    assert (result["reenters"], result["epoch"], result["lifetime_days"]) == (False, None, None)
    assert "no_drag" in [warning["code"] for warning in result["warnings"]]


@pytest.mark.parametrize("horizon", [{"days": -1}, {"revolutions": -1}, {"epoch": "1978-12-01"}])
def test_a_horizon_in_the_past_is_refused(horizon):
    with pytest.raises(AsopError, match="before the orbit's epoch"):
        reentry(REENTRY_SAMPLE | {"horizon": horizon})
