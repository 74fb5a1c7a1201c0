"""Checks that a plain install needs no compiler on Windows and Macs, for each Python that we name.

pip's --platform still reads markers as on this machine, and with --only-binary it falls back to old
releases that a plain install would pass over. So uv, which reads markers for the target, says what
a plain install picks, and pip must then resolve just those from wheels.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

PROJECT = Path(__file__).parents[1] / "pyproject.toml"
SYSTEMS = {
    "x86_64-pc-windows-msvc": "win_amd64",
    "x86_64-apple-darwin": "macosx_13_0_x86_64",
    "aarch64-apple-darwin": "macosx_14_0_arm64",
}


def run(module: str, *words: object) -> str:
    command = [sys.executable, "-m", module, *map(str, words)]
    return subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE).stdout


def check(python: str, target: str, tag: str, pins: Path, universal: set[str]) -> int:
    """`universal` gathers the releases whose wheel suits every system, which need one look only."""
    version, plain = ("--python-version", python), ("-q", "--no-header", "--no-annotate")
    picked = run("uv", "pip", "compile", *plain, PROJECT, "--python-platform", target, *version)
    pins.write_text("\n".join(set(picked.split()) - universal))
    dry = "--dry-run", "--ignore-installed", "--no-deps", "--report", "-", "-qq"
    report = run(
        "pip", "install", *dry, "--only-binary=:all:", "--platform", tag, *version, "-r", pins
    )
    for wheel in json.loads(report)["install"]:
        if wheel["download_info"]["url"].endswith("py3-none-any.whl"):
            name = re.sub(r"[-_.]+", "-", wheel["metadata"]["name"]).lower()
            universal.add(f"{name}=={wheel['metadata']['version']}")
    return len(picked.split())


if __name__ == "__main__":
    pythons = re.findall(r"Python :: (3\.\d+)", PROJECT.read_text("utf-8"))
    assert pythons
    universal: set[str] = set()
    with tempfile.TemporaryDirectory() as folder:
        for python in pythons:
            for target, tag in SYSTEMS.items():
                count = check(python, target, tag, Path(folder, "pins.txt"), universal)
                print(f"Python {python} on {tag}: {count} wheels", flush=True)
