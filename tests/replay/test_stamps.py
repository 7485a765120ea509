# ruff: noqa: RUF001

import pytest

from dfsd.replay.stamps import format_stamp, parse_stamp


def luci(text):
    return parse_stamp(f"[{text}] daemon.notice: hostapd: wlan0: AP-ENABLED")


@pytest.mark.parametrize(
    "text",
    [
        "Oct 4, 2026, 3:05:06\u202fPM GMT+2",
        "4 Oct 2026, 15:05:06 CEST",
        "04.10.2026, 15:05:06 Mitteleuropäische Sommerzeit",
        "04/10/2026, 15:05:06 CEST",
        "4 oct. 2026, 15 h 05 min 06 s UTC−4",
        "4 oct 2026, 3:05:06 p. m. hora de verano",
        "4 de out. de 2026, 15:05:06 GMT-3",
        "4 paź 2026, 15:05:06 CEST",
        "4. lis 2026. 15:05:06 CEST",
        "4. 10. 2026 3:05:06 odp. SELČ",
        "2026. okt. 4. du. 3:05:06 CEST",
        "4.10.2026 klo 15.05.06 UTC+3",
        "4 окт. 2026 г., 15:05:06 GMT+3",
        "2026年10月4日 GMT+8 15:05:06",
        "2026年10月4日 下午3:05:06 [GMT+8]",
        "2026/10/04 15時05分06秒 日本標準時",
        "2026. 10. 4. 오후 3시 5분 6초 GMT+9",
        "15:05:06 GMT+7 4 thg 10, 2026",
        "4 ต.ค. 2569 15 นาฬิกา 05 นาที 06 วินาที GMT+7",
        "٠٤\u200f/١٠\u200f/٢٠٢٦، ٣:٠٥:٠٦ م غرينتش+٢",
    ],
)
def test_luci_in_its_users_language(text):
    stamp = luci(text)
    assert format_stamp(stamp.scale, stamp.local_s) == "2026-10-04 15:05:06"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("Mar 8, 2026, 1:59:30 AM GMT-5", "Mar 8, 2026, 3:00:30 AM GMT-4"),
        ("25.10.2026, 02:59:30 MESZ", "25.10.2026, 02:00:30 MEZ"),
        ("Mar 8, 2026, 11:59:30 PM EDT", "Mar 9, 2026, 12:00:30 AM EDT"),
    ],
)
def test_a_minute_is_a_minute_across_summer_time_and_midnight(before, after):
    assert luci(after).seconds - luci(before).seconds == 60


def test_what_could_be_misread_is_no_stamp():
    assert parse_stamp("03/04/2025 10:00:00 ap hostapd: wlan0: AP-ENABLED") is None
    assert luci("۱۳ اسفند ۱۴۰۴، ۱۵:۰۵:۰۶ (UTC)") is None
