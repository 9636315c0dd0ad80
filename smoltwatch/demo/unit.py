"""One of the demo's units. It has no hardware, so unlike a real one it runs on any system."""

import sys
from pathlib import Path

from smoltwatch.commands.unit import run_unit

if __name__ == "__main__":
    site_file, name, data, *flags = sys.argv[1:]
    run_unit(Path(site_file), name, Path(data), drain="--drain" in flags)
