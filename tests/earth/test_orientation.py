from pathlib import Path

import astropy_iers_data
import numpy as np
import pytest

from asop_service.earth.leap_seconds import LEAP_SECOND_FILE, read_leap_seconds
from asop_service.earth.orientation import orientation_at, orientation_notices, orientation_span, read_final, read_rapid
from asop_service.earth.tables import newest_table

LEAP_SECONDS = Path(astropy_iers_data.IERS_LEAP_SECOND_FILE)


def test_the_two_series_agree_where_they_overlap():
    final, rapid = read_final(Path(astropy_iers_data.IERS_B_FILE)), read_rapid(Path(astropy_iers_data.IERS_A_FILE))
    in_2020 = [table[:6, (table[0] >= 58849) & (table[0] < 59215)] for table in (final, rapid)]
    assert np.abs(in_2020[0] - in_2020[1]).max() < 1e-3


def test_ut1_is_continuous_across_a_leap_second():
    ut1_minus_tai_s = orientation_at(np.linspace(57752, 57756, 100)).ut1_minus_tai_s
    assert ut1_minus_tai_s == pytest.approx(-36.4087, abs=0.004)  # UT1 − UTC was 0.5913 s on 2017-01-01


def test_outside_the_table_values_are_held_and_a_warning_says_so():
    first, last = orientation_span()
    assert all(column[0] == column[1] for column in orientation_at(np.array([last, last + 9000])))
    assert orientation_at(np.array([20000.0])).ut1_minus_tai_s == 0
    assert not orientation_notices(first, last)
    before, after = orientation_notices(first - 1, last + 1)
    assert "begins on 1962-01-01" in before.detail
    assert "held" in after.detail


@pytest.mark.parametrize(
    ("change", "is_used"),
    [
        (lambda text: text + "    70000.0    1  1 2050       99\n", True),
        (lambda text: text[: text.index("    57754.0")], False),
        (lambda text: "<html>Not found</html>", False),
        (lambda text: "", False),
    ],
    ids=["newer", "older", "damaged", "empty"],
)
def test_only_a_sound_newer_table_takes_precedence(change, is_used, tmp_path, monkeypatch):
    monkeypatch.setenv("ASOP_DATA_DIR", str(tmp_path))
    (tmp_path / LEAP_SECOND_FILE).write_text(change(LEAP_SECONDS.read_text()))
    table = newest_table(LEAP_SECOND_FILE, LEAP_SECONDS, read_leap_seconds, lambda rows: rows[-1, 0])
    assert table[-1, 1] == (99 if is_used else read_leap_seconds(LEAP_SECONDS)[-1, 1])


@pytest.mark.parametrize(
    "odd", [None, "", "1.5e-1", "+0.25", "-.5", "0.5   ", "- 0.123456", "1-2.123456", "0 1.123456"]
)
def test_columns_are_read_as_float_reads_them_however_a_cell_is_written(odd, tmp_path):
    lines = [line for line in Path(astropy_iers_data.IERS_B_FILE).read_text().splitlines() if line[:4].isdigit()][-900:]
    if odd is not None:
        lines[5] = f"{lines[5][:26]}{odd:>12}{lines[5][38:]}"
    (path := tmp_path / "table").write_text("\n".join(lines))
    try:
        expected = [float(line[26:38].strip() or 0) for line in lines]
    except ValueError:
        with pytest.raises(ValueError, match="could not convert"):
            read_final(path)
    else:
        assert read_final(path)[2].tolist() == expected
