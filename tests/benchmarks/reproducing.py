"""The paper's figures and the full report, from nothing."""

import tempfile

from timing import NBCM, process, report


def main():
    seven = [f"fig{number}" for number in range(1, 8)]
    for what, figures, most in (("The seven figures", seven, 120), ("The full report", [], 600)):
        with tempfile.TemporaryDirectory() as folder:
            time, _ = process([*NBCM, "reproduce", *figures, "--out", folder])
            report(f"{what}: seconds", time, most=most)


if __name__ == "__main__":
    main()
