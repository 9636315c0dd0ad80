"""With no argument, describes every method. With a job's folder, works out that job."""

import sys
from pathlib import Path

import msgspec

if __name__ == "__main__":
    if sys.argv[1:]:
        from smoltwatch.commands.for_pages.work import work_out

        work_out(Path(sys.argv[1]))
    else:
        from smoltwatch.commands.for_pages.describe import describe_methods

        sys.stdout.buffer.write(msgspec.json.encode(describe_methods()))
