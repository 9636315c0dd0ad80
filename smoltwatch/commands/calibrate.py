"""`smoltwatch calibrate`: a camera's lines for the site file, from a sample of its footage."""

import json
from pathlib import Path
from typing import Annotated

import typer

from fieldrecords.view import Flow, View
from smoltwatch.commands import video_options as options
from smoltwatch.terminal import JsonFlag, print_json, progress, warn

app = typer.Typer()

_TO_FIND = {
    "sill": "the line's ends, [x1, y1, x2, y2]",
    "flow": '"down", "up", "left" or "right"',
    "fish_px": "a typical fish's length in pixels",
}


@app.command("calibrate")
def calibrate(
    video: Annotated[Path, typer.Argument(help="A video with fish in it, or a folder.")],
    sill: Annotated[str | None, typer.Option(metavar="x1,y1,x2,y2", help=options.SILL_HELP)] = None,
    flow: Annotated[Flow | None, typer.Option(help=options.FLOW_HELP)] = None,
    view: options.ViewOption = "overhead",
    fps: options.FpsOption = None,
    mask: options.MaskOption = None,
    seconds: Annotated[float, typer.Option(help="How much of the video to use.")] = 180,
    out: Annotated[
        Path | None, typer.Option(help="The picture to write.", show_default="VIDEO-sill.png, here")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Propose a camera's sill, flow, current and fish length, and draw them."""
    import cv2

    from counting.video.calibration import draw, propose
    from counting.video.footage import open_footage
    from counting.video.listing import footage_in

    options.check_positive("--seconds", seconds)
    out = out or Path(f"{video.absolute().stem}-sill.png")
    options.check_output("--out", out, (".png", ".jpg"), video)
    line = options.box("--sill", sill) if sill else None
    masks = options.masks(mask)
    sample = max(footage_in(video) or [video], key=_size)
    footage = open_footage(sample, fps)
    if sample != video:
        footage.warnings.append(f"only the folder's largest video was looked at: {sample}")
    cv2.setNumThreads(0)
    with progress(video.name, None):
        proposal = propose(footage, seconds, line, flow, masks, view)
    out.write_bytes(cv2.imencode(out.suffix, draw(footage, proposal))[1].tobytes())

    found, guessed = proposal.view, proposal.guessed
    current = round(abs(proposal.current_px_s), 1) if proposal.current_px_s else None
    warnings = [*footage.warnings, *proposal.warnings]
    for warning in warnings:
        warn(warning)
    lines = _site_lines(found, guessed)
    if as_json:
        settings = {key: None if key in guessed else getattr(found, key) for key in _TO_FIND}
        measured = {"current_px_s": current, "fish": len(proposal.fish), "picture": str(out)}
        print_json({**settings, **measured, "site_lines": lines, "warnings": warnings})
        return
    drift = f"Current {current:g} px/s" if current else "No current was measured"
    print(f"# {drift}; {len(proposal.fish)} fish crossed.")
    print(f"# Check {json.dumps(str(out))}, then put these under [units.UNIT.cameras.NAME]:")
    print(lines)


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _site_lines(view: View, guessed: frozenset[str]) -> str:
    def array(values: tuple[float, ...]) -> str:
        return f"[{', '.join(f'{value:g}' for value in values)}]"

    found = {"sill": array(view.sill), "flow": f'"{view.flow}"', "fish_px": f"{view.fish_px:g}"}
    lines = [
        f"# {key} was not found: give {_TO_FIND[key]}" if key in guessed else f"{key} = {value}"
        for key, value in found.items()
    ]
    if view.view != "overhead":
        lines.append(f'view = "{view.view}"')
    if view.mask:
        lines.append(f"mask = [{', '.join(map(array, view.mask))}]")
    return "\n".join(lines)
