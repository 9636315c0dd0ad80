"""What `count` prints: one object for a script, or tables for a person."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from counting.video.archive import ArchiveCount
from counting.video.lengths import class_names, length_class
from smoltwatch.terminal import print_table

_MOST_LISTED = 100  # passages in the table; --json has them all


def report(count: ArchiveCount, class_edges_mm: Sequence[float]) -> dict[str, Any]:
    read = [(start_t, file) for start_t, file in count.files if not file.error]
    starts = [start_t for start_t, _ in read]
    passages: list[dict[str, Any]] = []
    for crossing in count.crossings:
        start_t, file = read[bisect_right(starts, crossing.t) - 1]
        file_t, mm = round(crossing.t - start_t, 3), crossing.length_mm
        passages.append(
            {
                "t": crossing.t,
                "direction": crossing.direction,
                "length_px": crossing.length_px,
                "length_mm": mm,
                "length_class": length_class(mm, class_edges_mm) if mm and class_edges_mm else None,
                "confidence": crossing.confidence,
                "model": crossing.model or None,
                "along": crossing.along,
                "cues": crossing.cues,
                "file": file.path,
                "file_t": file_t,
                "time": file.started and file.started + timedelta(seconds=file_t),
            }
        )
    return {
        **_tally(passages),
        "frames": sum(file.frames for _, file in read),
        "seconds": round(sum(file.seconds for _, file in read), 3),
        "seen_s": round(sum(s.end_t - s.start_t for s in count.sight if not s.blind), 3),
        "passages": passages,
        "blind": [
            {"start_t": s.start_t, "end_t": s.end_t, "reason": s.blind}
            for s in count.sight
            if s.blind
        ],
        "doubts": [
            {"start_t": d.start_t, "end_t": d.end_t, "reason": d.kind, "advice": d.text}
            for d in count.doubts
        ],
        "length_classes": {
            name: _tally([passage for passage in passages if passage["length_class"] == name])
            for name in (class_names(class_edges_mm) if class_edges_mm else ())
        },
        "files": [
            {"file": f.path, "start_t": t, "frames": f.frames, "error": f.error}
            for t, f in count.files
        ],
        "warnings": [
            *count.warnings,
            *(f"not counted: {file.error}" for _, file in count.files if file.error),
        ],
    }


def _tally(passages: list[dict[str, Any]]) -> dict[str, int]:
    down = sum(passage["direction"] == "down" for passage in passages)
    return {"down": down, "up": len(passages) - down}


def print_report(result: dict[str, Any]) -> None:
    passages = result["passages"]
    if len(result["files"]) > 1:
        ways = Counter((passage["file"], passage["direction"]) for passage in passages)
        rows = [
            (f["file"], "unreadable", None, None)
            if f["error"]
            else (f["file"], f["frames"], ways[f["file"], "down"], ways[f["file"], "up"])
            for f in result["files"]
        ]
        _section(["file", "frames", "down", "up"], rows)
    elif len(passages) <= _MOST_LISTED:
        _section(
            ["at", "direction", "length", "confidence"],
            [
                (_clock(p["t"]), p["direction"], _length(p), f"{p['confidence']:.2f}")
                for p in passages
            ],
        )
    _section(
        ["length (mm)", "down", "up"],
        [(name, ways["down"], ways["up"]) for name, ways in result["length_classes"].items()],
    )
    _section(
        ["could not see", "from", "to"],
        [(s["reason"], _clock(s["start_t"]), _clock(s["end_t"])) for s in result["blind"]],
    )
    down, up = result["down"], result["up"]
    print(
        f"{down - up} net downstream ({down} down, {up} up) in {result['frames']:,} frames; "
        f"could see for {_clock(result['seen_s'])} of {_clock(result['seconds'])}"
        + ("; not to be trusted: see the warnings" if result["doubts"] else "")
    )


def _section(columns: list[str], rows: Sequence[Sequence[object]]) -> None:
    if rows:
        print_table(columns, rows)
        print()


def _length(passage: dict[str, Any]) -> str:
    mm = passage["length_mm"]
    return f"{mm:.0f} mm" if mm else f"{passage['length_px']:.0f} px"


def _clock(seconds: float) -> str:
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes // 60}:{minutes % 60:02}:{tenths / 10:04.1f}"
