import pytest

from plancompile.templates.runtime.text import files


@pytest.mark.parametrize(
    "codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1"]
)
def test_encodings_and_line_ends(codec, write):
    assert (
        files._read_text(write("f", "(café)\r\n(b)\r".encode(codec))) == "(café)\n(b)\n"
    )


def test_a_write_replaces_all_from_its_offset(write):
    path = write("f", "kept, and never confirmed")
    files._write_at(path, 4, "!", durable=True)
    assert path.read_text() == "kept!"
