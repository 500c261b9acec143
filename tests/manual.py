"""Reading the manual's pages, and running their Python."""

import contextlib
import io
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
_BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```\n(.*?)^```)?", re.M | re.S)


def run_page(name):
    """Run a page's blocks in turn, in the current folder.

    Returns the names that they set, and for each output that the page shows, it and the real one.
    """
    names, outputs = {}, []
    for code, shown in _BLOCK.findall((ROOT / name).read_text("utf-8")):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, name, "exec"), names)
        outputs += [(shown, printed.getvalue())] * bool(shown)
    return names, outputs
