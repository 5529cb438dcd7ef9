"""A case is a function whose docstring says what it proves. It may return what it measured."""

import ast
import time
import traceback
from pathlib import Path

PASSED, FAILED = "ok", "FAILED"


def titles(module_file):
    """Read without importing, so that the host knows which lines the guest owes it."""
    functions = [
        node
        for node in ast.parse(Path(module_file).read_text()).body
        if isinstance(node, ast.FunctionDef) and node.name.startswith("case_")
    ]
    return [ast.get_docstring(function) for function in functions]


def line(verdict, title, detail=""):
    return f"{verdict:<7}{title}" + (f" ({detail})" if detail else "")


def run(module, argument, say, explain=lambda: ""):
    """Each case of a module, in order. Details of a failure are indented."""
    for name, case in list(vars(module).items()):
        if name.startswith("case_"):
            try:
                say(line(PASSED, case.__doc__, case(argument)))
            except Exception:
                details = f"{traceback.format_exc()}{explain()}".splitlines()
                say("\n        ".join([line(FAILED, case.__doc__), *details]))


def until(condition, timeout_s=30, poll_s=0.03):
    """The seconds until `condition()` was true."""
    began_s = time.monotonic()
    while not condition():
        assert time.monotonic() - began_s < timeout_s, f"still not so after {timeout_s} s"
        time.sleep(poll_s)
    return time.monotonic() - began_s


def stays(condition, seconds):
    end_s = time.monotonic() + seconds
    while (left_s := end_s - time.monotonic()) > 0:
        assert condition(), f"no longer so after {seconds - left_s:.1f} s"
        time.sleep(0.03)
