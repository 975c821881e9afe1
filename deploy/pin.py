"""Prints deploy/requirements.txt: what pip would install for the service today, under this Python."""

import json
import subprocess
import sys
from pathlib import Path

_HEADING = "# The image's dependencies, for Python {}.{} on Linux. `make pin` writes this file."


def main() -> None:
    dry_run = ["install", "--quiet", "--dry-run", "--ignore-installed", "--report", "-", str(Path(__file__).parents[1])]
    report = json.loads(subprocess.check_output([sys.executable, "-m", "pip", *dry_run]))
    found = (each["metadata"] for each in report["install"] if not each["is_direct"])
    pins = sorted(f"{each['name'].lower().replace('_', '-')}=={each['version']}" for each in found)
    print(_HEADING.format(*sys.version_info), *pins, sep="\n")


if __name__ == "__main__":
    main()
