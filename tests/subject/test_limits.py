"""A subject file that is too large, or broken anywhere, gets its real cause, and quickly."""

import time

import pytest
from hypothesis import given, settings

from bcid.errors import InputError
from bcid.subject.load import load_subject
from tests.breaking import broken
from tests.support import ROOT


def laughs(line):
    names = ["[x]", *(f"[{', '.join([f'*a{n}'] * 9)}]" for n in range(12))]
    return "".join(line.format(n=n, value=f"&a{n} {value}") for n, value in enumerate(names))


TOO_MUCH = {
    "aliases": (laughs("k{n}: {value}\n"), "10,000 keys and values, once its aliases"),
    "aliases under one key": (laughs("k: {value}\n"), "10,000 keys and values, once its aliases"),
    "a long text": (f"a: &a {'x' * 200_000}\nb: [{'*a, ' * 900}]", "1,000,000 characters"),
    "values": (f"a: [{'1,' * 100_000}]", "10,000 keys and values"),
    "nesting": ("a: " + "[" * 100_000, "32 levels"),
    "size": ("# a comment\n" * 30_000, "256 kB"),
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_each_limit_is_named(name, tmp_path):
    text, cause = TOO_MUCH[name]
    (tmp_path / "s.yaml").write_text(text)
    began_s = time.process_time()
    with pytest.raises(InputError, match=f"limit of {cause}"):
        load_subject(tmp_path / "s.yaml")
    assert time.process_time() - began_s < 2


@settings(max_examples=200)
@given(broken((ROOT / "tests" / "formats" / "subject-1.yaml").read_bytes()))
def test_a_broken_file_is_read_or_refused(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "s.yaml").write_bytes(content)
    began_s = time.process_time()
    try:
        assert load_subject(path, devices=False).targets
    except InputError as error:
        assert "s.yaml" in str(error)
    assert time.process_time() - began_s < 2
