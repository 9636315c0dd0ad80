from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import av
import numpy as np
import pytest

from counting.video.listing import Dating, Header, date_videos, footage_in, list_videos
from fieldrecords.nights import NightWindow

ZONE = ZoneInfo("America/Detroit")
NIGHT = NightWindow(ZONE, time(21), time(5))
SEASON = date(2026, 5, 4), date(2026, 6, 21)


def may(day, *clock):
    return datetime(2026, 5, day, *clock, tzinfo=ZONE)


def dated(*names, length_s=300, **known):
    headers = [Header(name, duration_s=length_s, first_frame=name) for name in names]
    return date_videos(headers, Dating(NIGHT, **known))


def write(path, created=None, shade=0, handler=None):
    """Four seconds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with av.open(str(path), "w", "mp4") as file:
        file.metadata.update({"creation_time": created} if created else {})
        stream = file.add_stream("mpeg4", 2, width=32, height=32)
        stream.metadata.update({"handler_name": handler} if handler else {})
        picture = av.VideoFrame.from_ndarray(np.full((32, 32), shade, np.uint8), "gray")
        for number in range(8):
            picture.pts = number
            file.mux(stream.encode(picture))
        file.mux(stream.encode())


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("Weir 2026-05-12 at 10.30.00 PM.mp4", may(12, 22, 30)),
        ("Weir 2026-05-12 at 9.30.00\N{NARROW NO-BREAK SPACE}p.m..mov", may(12, 21, 30)),
        ("Weir 2026-05-13 at 12.05.00 AM.mp4", may(13, 0, 5)),
        ("20260512_210000_pmt.mp4", may(12, 21)),
        ("20260512_2100.mp4", may(12, 21)),
        ("20260513_0100-0130.mp4", may(13, 1)),
        ("Weir - 5-12-2026, 9.00.00pm.mp4", may(12, 21)),
        ("Weir 05-13-2026 21-00-00.mp4", may(13, 21)),
        ("13.05.2026_21.00.00.avi", may(13, 21)),
        ("12 May 2026 9.15pm.mp4", may(12, 21, 15)),
        ("May 12, 2026 21-00-07.mp4", may(12, 21, 0, 7)),
        ("1778644800-1778645100.mp4", may(13, 0)),
        ("cam_1778644800500.mkv", may(13, 0, 0, 0, 500_000)),
        ("2026-05-12/21.00.00-21.05.00[R][0@0][0].dav", may(12, 21)),
        ("2026-05-12/001/dav/21/21.00.00-21.05.00[R][0@0][0].dav", may(12, 21)),
        ("card/2026/05/12/ch1_210500.mp4", may(12, 21, 5)),
        ("Weir 2026-05-12 10.30.00 p. m..mp4", may(12, 22, 30)),
        ("Weir 2026-05-12 10h30m00s PM.mp4", may(12, 22, 30)),
        ("Weir 2026-05-12 10.30.00 (PM).mp4", may(12, 22, 30)),
        ("20260513_010000_UTC.mp4", may(12, 21)),
        ("Weir 5-12-2026, 18.00.00 GMT-7 - 5-12-2026, 18.05.00 GMT-7.mp4", may(12, 21)),
        ("2026-05-13 03.00.00 +0200.mp4", may(12, 21)),
        ("2026-05-12/A260512_210000.264", may(12, 21)),
        ("2026-05-12/05-12-26 21-00-00.mp4", may(12, 21)),
        ("2026-05-13/01-05-00_01-10-00.mp4", may(13, 1, 5)),
        ("Download 2026-05-20/05-13-26 21-00-00.mp4", None),
        ("Download 2026-05-20/260512_210000.mp4", None),
        ("Download 2026-05-20/May 12 21.00.00.mp4", None),
        ("2026-05-12/21/05.30.mp4", None),
        ("2026-05-12/GH010042.MP4", None),
        ("2026-05-12_1920x1080.mp4", None),
        ("2026-05-12/CLIP0012.mp4", None),
        ("IMG_2026051221.mp4", None),
        ("2026-05-12.mp4", None),
    ],
)
def test_the_start_in_a_name(name, start):
    (video,) = dated(name, season=SEASON)
    assert video.start == start and bool(video.problem) == (start is None)


def test_day_and_month_are_asked_for_unless_something_settles_them():
    name = "Weir 05-06-2026 21-00-00.mp4"  # either way it is in the season
    (video,) = dated(name, season=SEASON)
    assert video.start is None and "5 June or 6 May" in video.problem
    assert video.readings == (may(5, 21).replace(month=6), may(6, 21))
    assert dated(name, date_order="mdy")[0].start == may(6, 21)
    assert dated(name, "Weir 05-13-2026 21-00-00.mp4")[0].start == may(6, 21)
    assert "month first" in dated("5-12-2026 21-00-00.mp4", season=SEASON)[0].warnings[0]


def test_names_to_the_minute_join_up_and_serial_numbers_are_not_times():
    videos = dated("20260512_2100.mp4", "20260512_2105.mp4", length_s=320)
    assert videos[1].start == videos[0].end
    for name in ("20260513_000{}.mp4", "2026-05-13/100{}.mp4", "2026-05-13/MOV_00012{}.mp4"):
        assert [video.start for video in dated(name.format(1), name.format(2))] == [None] * 2


def test_a_given_start_moves_a_whole_folder_and_says_so():
    videos = dated("20200101_000000.mp4", "20200101_001000.mp4", start=datetime(2026, 5, 12, 21))
    assert [video.start for video in videos] == [may(12, 21), may(12, 21, 10)]
    assert "moved by as much" in videos[0].warnings[0]
    videos = dated("a.mp4", "b.mp4", "c.mp4", start=may(12, 21), starts={Path("b.mp4"): may(13, 1)})
    assert [video.start for video in videos] == [may(12, 21), may(13, 1), may(13, 1, 5)]


@pytest.mark.parametrize(
    ("names", "warning"),
    [
        (["20260512_103000.mp4"], "outside the night"),
        (["20250512_220000.mp4"], "outside the season"),
        (["20260512_210000.mp4", "20260512_212500.mp4"], "lasts 300 s, but"),
        (["20260512_210000.mp4", "20260512_210100.mp4"], "begins 60 s after it"),
        (["20260512_205800.mp4", "20260512_210301.mp4", "20260513_210000.mp4"], None),
    ],
)
def test_times_that_look_wrong_are_warned_of(names, warning):
    warnings = [each for video in dated(*names, season=SEASON) for each in video.warnings]
    assert [warning in each for each in warnings] == ([True] if warning else [])


def test_gopro_chapters_follow_each_other_on_the_cameras_own_clock(tmp_path):
    for name, clock in [("GH010042", 21), ("GH020042", 21), ("GH010043", 23), ("GH030044", 22)]:
        write(tmp_path / f"{name}.MP4", f"2026-05-12T{clock}:00:00Z")
    write(tmp_path / "renamed.mp4", "2026-05-13T01:00:00Z", handler="GoPro AVC")
    starts = [video.start for video in list_videos([tmp_path], Dating(NIGHT))]
    assert starts == [may(12, 21), may(12, 21, 0, 4), may(12, 23), None, may(13, 1)]
    (alone,) = list_videos([tmp_path / "GH020042.MP4"], Dating(NIGHT))
    assert alone.start == may(12, 21, 0, 4)


@pytest.mark.parametrize(
    "name",
    [
        "2026-05-12/GH0{0}0042.MP4",
        "Betsie GX0{0}0042.mp4",
        "2026-05-12_210000_GH0{0}0042.MP4",
        "DCIM/10{0}GOPRO/GH0{0}0042.MP4",
    ],
)
def test_gopro_chapters_as_people_file_them(tmp_path, name):
    for chapter in (1, 2, 3):
        write(tmp_path / name.format(chapter), "2026-05-12T21:00:00Z")
    starts = [video.start for video in list_videos([tmp_path], Dating(NIGHT))]
    assert starts == [may(12, 21, 0, seconds) for seconds in (0, 4, 8)]


@pytest.mark.parametrize(
    ("name", "are_frames"),
    [("20260512_2100{:02}.jpg", False), ("20260512_210000_{:03}.jpg", True), ("{}.jpg", False)],
)
def test_stills_beside_a_video_are_not_taken_for_the_footage(tmp_path, name, are_frames):
    write(video := tmp_path / "weir.mp4")
    for number in range(30):
        (tmp_path / name.format(number)).write_bytes(b"small")
    assert footage_in(tmp_path) == [tmp_path if are_frames else video]


def test_parts_that_share_a_creation_time_follow_each_other_and_a_copy_does_not(tmp_path):
    for name, shade in [("part1", 0), ("part2", 50), ("whole copy", 9)]:
        write(tmp_path / f"{name}.mp4", "2026-05-13T01:00:00Z", shade)
    began = datetime(2026, 5, 13, 1, tzinfo=UTC)
    starts = [video.start for video in list_videos([tmp_path], Dating(NIGHT))]
    assert starts == [began, began + timedelta(seconds=4), began]


def test_date_folders_are_searched_past_bad_files_and_our_own_clips(tmp_path):
    for name in ("2026-05-12/210000.mp4", "2026-05-13/210000.mp4", "unit/video/A/clips/1.mp4"):
        write(tmp_path / name)
    (tmp_path / "unit" / "outbox.sqlite").touch()
    (tmp_path / "2026-05-13" / "220000.mp4").write_text("no video")
    videos = list_videos([tmp_path], Dating(NIGHT))
    assert [video.start for video in videos] == [may(12, 21), may(13, 21), None]
    assert videos[2].problem.endswith("220000.mp4: not a video file")
