"""Cuts and corrupts a parser's input."""

from hypothesis import strategies as st

_INSERTS = (b"\0" * 9, b"\xff" * 8, b"\n", b'"', b",", b"-", b"9" * 30, b"e999", b"nan", b"[", b"&")


@st.composite
def broken(draw, content):
    """`content` with up to four cuts, changed bytes, insertions, holes or repeats."""
    for _ in range(draw(st.integers(1, 4))):
        # Most of a format's structure is at its start.
        at = draw(st.integers(0, min(len(content), 1500)) | st.integers(0, len(content)))
        head, rest = content[:at], content[at:]
        match draw(st.sampled_from(["cut", "change", "flip", "insert", "hole", "repeat"])):
            case "cut":
                rest = b""
            case "change":
                new = draw(st.binary(min_size=1, max_size=4) | st.sampled_from(_INSERTS))
                rest = new + rest[len(new) :]
            case "flip" if rest:
                rest = bytes([rest[0] ^ 1 << draw(st.integers(0, 7))]) + rest[1:]
            case "insert":
                rest = draw(st.sampled_from(_INSERTS)) + rest
            case "hole":
                rest = rest[draw(st.integers(1, 200)) :]
            case "repeat":
                rest = rest[: draw(st.integers(1, 200))] + rest
        content = head + rest
    return content
