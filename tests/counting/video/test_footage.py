"""Reading what users have. Each frame's number is drawn into its brightness."""

import re
import socket
from datetime import UTC, datetime, timedelta, timezone
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from counting.video.files.h264 import movie
from counting.video.files.start_times import time_in_name
from counting.video.footage import open_footage
from fieldrecords.errors import InputError

FRAMES = 50
GRAIN = np.random.default_rng(0).integers(0, 30, (FRAMES, 48, 66))


def picture(number):
    return (20 + 4 * number + GRAIN[number]).astype(np.uint8)


def numbers(frames):
    """Good for either range of grey levels, given frames from first to last."""
    levels = np.array([frame.image.mean() for frame in frames])
    return list(np.round((levels - levels[0]) / (levels[-1] - levels[0]) * (FRAMES - 1)))


def write(path, codec, kind=None, pixels="yuv420p", rotation=None, size=(66, 48), **options):
    with av.open(str(path), "w", format=kind) as container:
        stream = container.add_stream(codec, rate=5, options={"g": "12", **options})
        stream.width, stream.height, stream.pix_fmt = *size, pixels
        if rotation:
            stream.set_display_rotation(rotation)
        for number in range(FRAMES):
            frame = av.VideoFrame.from_ndarray(picture(number), "gray")
            frame.pts, frame.time_base = number, Fraction(1, 5)
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


@pytest.mark.parametrize("fps", [None, 2])
@pytest.mark.parametrize(
    ("name", "codec", "settings"),
    [
        ("a.mp4", "libx264", {}),
        ("open-gop.mp4", "libx264", {"x264-params": "open-gop=1:b-adapt=0:bframes=4:scenecut=0"}),
        ("ten-bit.mkv", "libx264", {"pixels": "yuv420p10le"}),
        ("a.ts", "libx264", {}),
        ("a.avi", "mpeg4", {}),
        ("reordered.avi", "libx264", {}),
        ("mjpeg.avi", "mjpeg", {"pixels": "yuvj422p"}),
        ("colour.avi", "rawvideo", {"pixels": "bgr24"}),
        ("a.h264", "libx264", {"kind": "h264"}),
        ("rtsp: 100%d é.mp4", "libx264", {}),
    ],
)
def test_frames_come_in_order_and_in_time_from_any_start(tmp_path, name, codec, settings, fps):
    footage = open_footage(write(tmp_path / name, codec, **settings), fps)
    frames = list(footage.frames())
    rate = fps or 5
    assert (footage.width, footage.height, footage.fps) == (66, 48, rate)
    assert footage.duration_s == pytest.approx(FRAMES / rate, abs=0.5)
    assert [frame.t for frame in frames] == pytest.approx(np.arange(FRAMES) / rate)
    assert numbers(frames) == pytest.approx(range(FRAMES), abs=codec == "mpeg4")  # it is coarse
    for last in (0, 11, 12, 31, 44, FRAMES - 1):
        rest = [(frame.t, frame.image.tobytes()) for frame in footage.frames(frames[last].t)]
        assert rest == [(frame.t, frame.image.tobytes()) for frame in frames[last + 1 :]]
    assert footage.warnings == []


def test_bare_mjpeg_has_no_rate_of_its_own(tmp_path):
    path = write(tmp_path / "a.mjpeg", "mjpeg", "mjpeg", "yuvj420p")
    assert "set fps" in open_footage(path).warnings[0]
    footage = open_footage(path, 5)
    assert [frame.t for frame in footage.frames(9.5)] == [9.6, 9.8]
    assert footage.warnings == []


def test_a_variable_frame_rate_keeps_its_times(tmp_path):
    times = np.cumsum([0, *[0.1, 0.1, 0.45] * 10])
    with movie(tmp_path / "a.mp4", 5) as add:
        for number, t in enumerate(times):
            add(t, picture(number))
    footage = open_footage(tmp_path / "a.mp4")
    assert [frame.t for frame in footage.frames()] == pytest.approx(times, abs=1e-3)
    assert footage.warnings == []


def test_a_phone_held_upright_is_read_as_a_player_shows_it(tmp_path):
    flat = open_footage(write(tmp_path / "a.mp4", "libx264"))
    upright = open_footage(write(tmp_path / "b.mp4", "libx264", rotation=90))
    assert (upright.width, upright.height) == (48, 66)
    assert (next(upright.frames()).image == np.rot90(next(flat.frames()).image)).all()


@pytest.mark.parametrize("name", ["a.mkv", "a.avi", "index-first.mp4"])
def test_a_truncated_file_is_read_as_far_as_it_goes(tmp_path, name):
    path = tmp_path / name
    if name.endswith(".mp4"):
        with movie(path, 5) as add:
            for number in range(FRAMES):
                add(number / 5, picture(number))
    else:
        write(path, "mjpeg", pixels="yuvj420p")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    footage = open_footage(path)
    assert 10 < len(list(footage.frames())) < FRAMES
    assert any(f"{name}: truncated" in warning for warning in footage.warnings)


def cut_before_its_index(whole, path, tail=b""):
    """As a power cut leaves it: the size of the pictures' box is not filled in either."""
    data = bytearray(whole.read_bytes())
    box = data.index(b"mdat") - 4
    data[box : box + 4] = bytes(4)
    path.write_bytes(data[: round(0.7 * data.rindex(b"moov"))] + tail)
    return path


@pytest.mark.parametrize("tail", [b"", bytes(8192)], ids=["cut", "unwritten blocks"])
@pytest.mark.parametrize(
    "settings", [{}, {"rotation": 90}, {"profile": "baseline"}, {"slices": "3"}], ids=str
)
def test_an_mp4_without_its_index_is_read_with_a_neighbours_settings(tmp_path, settings, tail):
    whole = list(open_footage(write(tmp_path / "1.mp4", "libx264", **settings)).frames())
    write(tmp_path / "2.mp4", "libx264", size=(96, 48))  # nearer, but another camera's
    footage = open_footage(cut_before_its_index(tmp_path / "1.mp4", tmp_path / "3.mp4", tail))
    frames = list(footage.frames())
    assert 0.6 * FRAMES < len(frames) < 0.75 * FRAMES
    assert footage.duration_s == len(frames) / 5
    # The last frames may be ones that were stored ahead of their turn.
    for frame, true in zip(frames[:-3], whole, strict=False):
        assert (frame.t, frame.image.tobytes()) == (true.t, true.image.tobytes())
    assert [f.image.tobytes() for f in footage.frames(5)] == [
        f.image.tobytes() for f in frames[26:]
    ]
    assert re.search(r"3\.mp4: truncated .* of 1\.mp4, at a steady 5 frames", footage.warnings[0])


def test_an_mp4_cut_within_its_index_gives_every_frame(tmp_path):
    data = write(tmp_path / "1.mp4", "libx264").read_bytes()
    for end in range(data.rindex(b"moov") - 4, len(data), 61):
        (tmp_path / "2.mp4").write_bytes(data[:end])
        assert len(list(open_footage(tmp_path / "2.mp4").frames())) == FRAMES, end


@pytest.mark.parametrize(
    "other",
    [{"size": size} for size in [(66, 32), (66, 64), (48, 48), (48, 66), (640, 480)]]
    + [{"profile": "baseline"}, {"crf": "30"}],
    ids=str,
)
def test_another_cameras_settings_are_not_borrowed(tmp_path, other):
    write(tmp_path / "1.mp4", "libx264", **other)
    own = write(tmp_path / "2.mp4", "libx264")
    with pytest.raises(InputError, match=r"2\.mp4: truncated before its index.*same camera"):
        open_footage(cut_before_its_index(own, own))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"night,count\n2026-05-04,12\n" * 99, "not a video"),
        (bytes(5000), "not a video"),
        (b"\0\0\0\x10ftypisom\0\0\0\0\0\0\0\0mdat" + bytes(999), "truncated before its index"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_video_is_refused_with_the_cause(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.mp4").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.mp4: .*{cause}"):
        open_footage(tmp_path / "a.mp4")


def test_a_playlist_opens_no_connection(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        path = tmp_path / "a.m3u8"
        path.write_text(
            f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{address}\n#EXT-X-ENDLIST\n"
        )
        with pytest.raises(InputError, match="not a video"):
            open_footage(path)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_folder_is_read_in_natural_order_past_bad_pictures(tmp_path):
    for number in range(FRAMES):
        cv2.imwrite(str(tmp_path / f"frame{number}.PNG"), picture(number))
    (tmp_path / "frame7.PNG").write_bytes(b"")
    (tmp_path / "._frame1.png").write_bytes(b"left by a Mac")
    footage = open_footage(tmp_path, 10)
    frames = list(footage.frames())
    assert numbers(frames) == [round(f.t * 10) for f in frames] == [*range(7), *range(8, FRAMES)]
    assert "frame7.PNG" in footage.warnings[0]


def test_pictures_named_for_their_times_keep_them(tmp_path):
    for number, name in enumerate(["210000_000", "210000_500", "210001_250"]):
        cv2.imwrite(str(tmp_path / f"cam_20260512_{name}.jpg"), picture(number))
    footage = open_footage(tmp_path)
    assert [frame.t for frame in footage.frames()] == [0, 0.5, 1.25]
    assert footage.started == datetime(2026, 5, 12, 21)


@pytest.mark.parametrize(
    ("name", "zone"),
    [
        ("ch01_20260512210500", None),
        ("A-2026-05-12_21-05-00-0001", None),
        ("weir 2026.05.12 21.05.00", None),
        ("20260512T210500Z", UTC),
        ("2026-05-12T210500-0400", timezone(timedelta(hours=-4))),
    ],
)
def test_the_time_in_a_name(name, zone):
    assert repr(time_in_name(name)) == repr(datetime(2026, 5, 12, 21, 5, tzinfo=zone))


@pytest.mark.parametrize("name", ["GOPR0042", "2026-05-12", "20261312_210500"])
def test_a_name_without_a_time(name):
    assert time_in_name(name) is None
