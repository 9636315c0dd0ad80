"""`smoltwatch calibrate`: a camera's lines for the site file, from a sample of its footage."""

import json
from pathlib import Path
from typing import Annotated

import typer

from fieldrecords.view import Flow, View
from smoltwatch.commands import video_options as options
from smoltwatch.terminal import JsonFlag, print_json, progress, warn

app = typer.Typer()


@app.command("calibrate")
def calibrate(
    video: Annotated[Path, typer.Argument(help="A video with fish in it, or a folder of frames.")],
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
    """Propose a camera's flow, current and fish length, and draw them."""
    import cv2

    from counting.video.calibration import draw, propose
    from counting.video.footage import open_footage

    options.check_positive("--seconds", seconds)
    out = out or Path(f"{video.absolute().stem}-sill.png")
    options.check_output("--out", out, (".png", ".jpg"), video)
    line = options.box("--sill", sill) if sill else None
    masks = options.masks(mask)
    footage = open_footage(video, fps)
    cv2.setNumThreads(0)
    with progress(video.name, None):
        proposal = propose(footage, seconds, line, flow, masks, view)
    out.write_bytes(cv2.imencode(out.suffix, draw(footage, proposal))[1].tobytes())

    found, current = proposal.view, round(abs(proposal.current_px_s or 0), 1)
    warnings = [*footage.warnings, *proposal.warnings]
    for warning in warnings:
        warn(warning)
    if as_json:
        settings = {"sill": found.sill, "flow": found.flow, "fish_px": found.fish_px}
        measured = {"current_px_s": current, "fish": len(proposal.fish), "picture": str(out)}
        print_json({**settings, **measured, "site_lines": _site_lines(found), "warnings": warnings})
        return
    print(f"# Current {current:g} px/s; length from {len(proposal.fish)} fish.")
    print(f"# Check {json.dumps(str(out))}, then put these under [units.UNIT.cameras.NAME]:")
    print(_site_lines(found))


def _site_lines(view: View) -> str:
    def array(values: tuple[float, ...]) -> str:
        return f"[{', '.join(f'{value:g}' for value in values)}]"

    lines = [f"sill = {array(view.sill)}", f'flow = "{view.flow}"', f"fish_px = {view.fish_px:g}"]
    if view.view != "overhead":
        lines.append(f'view = "{view.view}"')
    if view.mask:
        lines.append(f"mask = [{', '.join(map(array, view.mask))}]")
    return "\n".join(lines)
