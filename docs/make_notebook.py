"""Writes tutorial.ipynb from tutorial.md, which is the one to edit."""

import re
from pathlib import Path

import nbformat
from nbformat import v4

PAGE = Path(__file__).with_name("tutorial.md")


def notebook():
    parts = re.split(r"(?ms)^```python\n(.*?)^```$", PAGE.read_text("utf-8"))
    cells = [
        (v4.new_code_cell if number % 2 else v4.new_markdown_cell)(text.strip(), id=str(number))
        for number, text in enumerate(parts)
        if text.strip()
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


if __name__ == "__main__":
    PAGE.with_suffix(".ipynb").write_bytes(f"{nbformat.writes(notebook())}\n".encode())
