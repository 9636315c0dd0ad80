"""A video file, decoded as far as it can be read: to brightness, and on demand to colour."""

from collections.abc import Iterator
from datetime import datetime
from functools import cached_property, partial
from itertools import chain, islice
from pathlib import Path
from typing import cast

import av
import numpy as np
from av.container import InputContainer
from av.video.reformatter import VideoReformatter

from counting.video.files.gopro import chapter_start, is_gopro
from counting.video.files.start_times import time_in_metadata, time_in_name
from counting.video.files.unindexed import CodecSettings, borrow_settings
from counting.video.frames import Bgr, Frame, Luma
from fieldrecords.errors import InputError

# Bare streams carry no timestamps.
_BARE = frozenset({"h264", "hevc", "m4v", "mjpeg", "mpjpeg", "jpeg_pipe", "mpegvideo"})
# Playlists and scripts are left out: they would make FFmpeg open other files and addresses.
_CONTAINERS = "mov,matroska,avi,asf,flv,dhav,mpegts,mpeg,ogg,nut,mxf,dv,yuv4mpegpipe"
_OPTIONS = {"protocol_whitelist": "file", "format_whitelist": ",".join([_CONTAINERS, *_BARE])}
_LUMA_FIRST = frozenset(
    {"gray", "nv12", "nv21"} | {f"yuv{j}{n}p" for j in ("", "j") for n in (411, 420, 422, 440, 444)}
)
_FFMPEG_DEFAULT_FPS = 25.0
_SHORTFALL_S = 1.0  # stated lengths are often out by a few frames, or by the sound track
_NO_INDEX = (
    "truncated before its index (moov) was written; if it is H.264 without sound, it can be read"
    " with a whole file from the same camera in its folder"
)


class VideoFile:
    def __init__(self, path: Path, fps: float | None) -> None:
        self.path = path
        self.warnings: list[str] = []
        if not path.is_file():
            raise InputError(f"{path}: not a regular file")
        if not path.stat().st_size:
            raise InputError(f"{path}: the file is empty")
        self._converter = VideoReformatter()  # kept, as setting one up costs more than a picture
        self._borrowed: CodecSettings | None = None
        try:
            self._read_header(fps)
        except InputError:
            self._borrowed = borrow_settings(path) if self._is_mp4() else None
            if not self._borrowed:
                raise
            self.warnings.clear()
            self._read_header(fps)
            self._warn(
                f"truncated before its index was written: read as far as it goes, with the settings"
                f" of {self._borrowed.whole_file.name}, at a steady {self.fps:.4g} frames a second"
            )

    def _read_header(self, fps: float | None) -> None:
        path, borrowed = self.path, self._borrowed
        with self._open() as container:
            stream = container.streams.video[0]
            kind = container.format.name
            bare = kind in _BARE
            rate = stream.codec_context.framerate if bare else stream.average_rate
            own_fps = (
                borrowed.fps
                if borrowed
                else float(rate or stream.guessed_rate or _FFMPEG_DEFAULT_FPS)
            )
            self.fps = fps or own_fps
            if bare and not (fps or borrowed) and own_fps == _FFMPEG_DEFAULT_FPS:
                self._warn("a bare stream has no times: taken as 25 frames a second; set fps")
            # AVI stores decoding order only, which is not time once frames are reordered.
            reordered = kind == "avi" and stream.codec_context.has_b_frames
            created = time_in_metadata(container.metadata)
            if created and is_gopro(path, stream.metadata):
                created = chapter_start(path, created, _created_and_length)
            self.started = time_in_name(path.stem) or created
            self._tick_s = float(stream.time_base or 0)
            self._stated_s = None if bare else _stated_length_s(container)
            first = next(self._decode(container, 0), None)
            if first is None:
                raise InputError(f"{path}: no frame of the video can be decoded")
            self._by_index = bool(fps or bare or reordered or first.pts is None)
            self._own_fps = own_fps
            self._first_pts = first.pts or 0
            self._coded_size = first.width, first.height
            self._quarter_turns = round((borrowed or first).rotation / 90) % 4
            self.height, self.width = map(int, self._luma(first).shape)

    @cached_property
    def duration_s(self) -> float:
        if self._stated_s and not self._by_index:
            return self._stated_s
        with self._open() as container:
            return sum(1 for _ in self._packets(container)) / self.fps

    def frames(self, after_t: float | None = None) -> Iterator[Frame]:
        skip, index = (0, 0) if after_t is None else self._keyframe_before(after_t)
        t, offset_s, own_t = -1 / self.fps, 0.0, 0.0
        with self._open() as container:
            for count, picture in enumerate(self._decode(container, skip), index):
                stamp = None if picture.pts is None else self._seconds(picture.pts)
                own_t = max(own_t, stamp or 0, count / self._own_fps if self._by_index else 0)
                if self._by_index:
                    t = count / self.fps
                elif stamp is None:
                    t += 1 / self.fps
                elif stamp + offset_s > t:
                    t = stamp + offset_s
                elif stamp + offset_s > t - _SHORTFALL_S:
                    continue
                else:  # the recorder's clock started again
                    t += 1 / self.fps
                    offset_s = t - stamp
                if after_t is None or t > after_t:
                    yield Frame(t, self._luma(picture), colour=partial(self._colour, picture))
        if self._stated_s and own_t < self._stated_s - max(_SHORTFALL_S, 3 / self._own_fps):
            self._warn(f"truncated: the video ends at {own_t:.1f} s of {self._stated_s:.1f} s")

    def _seconds(self, pts: int) -> float:
        return round((pts - self._first_pts) * self._tick_s, 6)

    def _keyframe_before(self, t: float) -> tuple[int, int]:
        """How many packets can go undecoded, and the number of the frame that comes next.

        Reading packets is cheap, and unlike a seek it is exact in every container.
        """
        skip, leading, key_pts, last_dts = 0, 0, None, None
        with self._open() as container:
            for index, packet in enumerate(self._packets(container)):
                pts, dts = packet.pts, packet.dts
                if dts is not None and last_dts is not None and dts < last_dts:
                    break
                last_dts = dts
                if pts is not None and key_pts is not None and pts < key_pts:
                    leading += 1  # shown before its keyframe, so the decoder will drop it
                    continue
                at = index / self.fps if self._by_index or pts is None else self._seconds(pts)
                if at > t:
                    break
                if packet.is_keyframe and at < t - _SHORTFALL_S:
                    skip, leading, key_pts = index, 0, pts
        return skip, skip + leading

    def _open(self) -> InputContainer:
        try:
            if self._borrowed:
                container = self._borrowed.open(self.path)
            else:
                address = f"file:{self.path.absolute()}"
                container = av.open(address, options=_OPTIONS, metadata_errors="replace")
        except av.FFmpegError as error:
            cause = _NO_INDEX if self._is_mp4() else "not a video file"
            raise InputError(f"{self.path}: {cause}") from error
        if not container.streams.video or container.streams.video[0].codec_context is None:
            container.close()
            raise InputError(f"{self.path}: the file holds no video that can be decoded")
        # Threads conceal damage differently from run to run; files are counted in parallel instead.
        container.streams.video[0].codec_context.thread_count = 1
        return container

    def _is_mp4(self) -> bool:
        try:
            with self.path.open("rb") as file:
                return file.read(8)[4:] == b"ftyp"
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror or 'cannot be read'}") from None

    def _packets(self, container: InputContainer) -> Iterator["av.Packet[av.VideoStream]"]:
        try:
            yield from (p for p in container.demux(container.streams.video[0]) if p.size)
        except av.FFmpegError:
            self._warn("truncated or damaged: read as far as it goes")

    def _decode(self, container: InputContainer, skip: int) -> Iterator[av.VideoFrame]:
        decoder = container.streams.video[0].codec_context
        for packet in chain(islice(self._packets(container), skip, None), [None]):
            try:
                pictures = decoder.decode(packet)
                damaged = any(picture.is_corrupt for picture in pictures)
            except av.FFmpegError:
                pictures, damaged = [], True
            if damaged or (packet is not None and packet.is_corrupt):
                self._warn("truncated or damaged: some frames could not be decoded whole")
            yield from pictures

    def _luma(self, picture: av.VideoFrame) -> Luma:
        width, height = self._coded_size
        if picture.format.name not in _LUMA_FIRST or (picture.width, picture.height) != (
            self._coded_size
        ):
            picture = picture.reformat(width, height, "gray")
        plane = picture.planes[0]
        rows = np.frombuffer(cast(bytes, plane), np.uint8, height * plane.line_size)
        image: Luma = rows.reshape(height, plane.line_size)[:, :width]
        if self._quarter_turns:  # a phone held upright: show it as a player would
            return np.ascontiguousarray(np.rot90(image, self._quarter_turns))
        return image

    def _colour(self, picture: av.VideoFrame) -> Bgr:
        width, height = self._coded_size
        image = self._converter.reformat(picture, width, height, "bgr24").to_ndarray()
        return np.ascontiguousarray(np.rot90(image, self._quarter_turns), np.uint8)

    def _warn(self, cause: str) -> None:
        if f"{self.path}: {cause}" not in self.warnings:
            self.warnings.append(f"{self.path}: {cause}")


def _created_and_length(path: Path) -> tuple[datetime | None, float]:
    try:
        with av.open(
            f"file:{path.absolute()}", options=_OPTIONS, metadata_errors="replace"
        ) as file:
            length_s = _stated_length_s(file) if file.streams.video else None
            return time_in_metadata(file.metadata) if length_s else None, length_s or 0.0
    except av.FFmpegError:
        return None, 0.0


def _stated_length_s(container: InputContainer) -> float | None:
    stream = container.streams.video[0]
    if container.format.name == "avi" and stream.frames and stream.time_base:
        return float(stream.frames * stream.time_base)  # FFmpeg shortens a cut file's duration
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    return container.duration / av.time_base if container.duration else None
