import pytest

from edge.store.basis import replaces


def summary(channel_seconds, coverage=1.0, **basis):
    return {"coverage": coverage, "basis": {"channel_seconds": channel_seconds, **basis}}


@pytest.mark.parametrize(
    ("new", "old", "expected"),
    [
        pytest.param(summary(100, coverage=0.2), summary(100), True, id="screened anew"),
        pytest.param(summary(50), summary(100), False, id="less"),
        pytest.param(summary(50, withdrawn=50), summary(100), True, id="withdrawn"),
        pytest.param(summary(0, withdrawn=10), summary(100), False, id="only a little withdrawn"),
        pytest.param(summary(50, withdrawn=70), summary(100, withdrawn=70), False, id="withdrawn earlier"),
        pytest.param(summary(100), summary(100, withdrawn=70), True, id="a new card"),
        pytest.param(summary(50, replaced=9), summary(100), True, id="a person said so"),
        pytest.param(summary(50, replaced=9), summary(100, replaced=9), False, id="said so earlier"),
        pytest.param({"coverage": 0.5}, {"coverage": 1.0}, False, id="an old station's half day"),
        pytest.param({"coverage": 0.99}, {"coverage": 1.0}, True, id="an old station's reprocessing"),
        pytest.param(summary(50, 0.5, daylight=0.5), {"coverage": 1.0}, False, id="half an old day"),
        pytest.param(summary(50, 0.5, daylight=1.0), {"coverage": 1.0}, True, id="an old day screened anew"),
        pytest.param({"basis": "?", "coverage": []}, {"basis": {"withdrawn": "?"}}, True, id="junk"),
    ],
)
def test_less_data_never_replace_more_by_accident(new, old, expected):
    assert replaces(new, old) is expected
