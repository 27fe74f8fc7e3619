import pytest

from harness.errors import InputError
from harness.scenario.source import open_source
from harness.text import read_text


def read(tmp_path, data, limit=10_000):
    (tmp_path / "file").write_bytes(data)
    return read_text(tmp_path / "file", limit_bytes=limit)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, end):
    text = "débit = 3 m³/h\nnode = château\n"
    assert read(tmp_path, (text.replace("\n", end) + "\x1a").encode(encoding)) == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("水厂 12\n节点1 3\n", "gbk"),
        ("Estação 1\n", "cp1252"),
        ("Größe 1\n", "cp1252"),
        ("l’eau d’ici – “bonne”\n", "cp1252"),
        ("a\xa0\xa0b\xa0\xa01\n", "cp1252"),
        ("Насосная станция 1\nВодонапорная башня 2\nулица Мира 3\n", "cp1251"),
    ],
)
def test_legacy_code_pages_keep_their_spelling(tmp_path, text, encoding):
    assert read(tmp_path, text.encode(encoding)) == text


def test_what_is_not_a_usable_text_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent", limit_bytes=10)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, limit_bytes=10)
    with pytest.raises(InputError, match="larger than the limit"):
        read(tmp_path, b"x" * 11, limit=10)
    with pytest.raises(InputError, match="line 2: holds binary data"):
        read(tmp_path, b"a long first line\nPK\x03\x04\x14\x00 and more")
    with pytest.raises(InputError, match="not valid utf-16"):
        read(tmp_path, "cut".encode("utf-16")[:-1])


@pytest.mark.parametrize("text", ["漏水調査", "表示 予定", "ポンプ場の夜間調査", "東区 1"])
def test_a_scenario_in_shift_jis(tmp_path, text):
    (tmp_path / "s.toml").write_bytes(f'title = "{text}"\n'.encode("cp932"))
    assert open_source(tmp_path / "s.toml").table == {"title": text}


def test_a_scenario_that_fails_in_a_guessed_encoding_names_it(tmp_path):
    (tmp_path / "s.toml").write_bytes('title = "表"\n'.encode("cp932"))
    with pytest.raises(InputError, match=r"not in the UTF-8 encoding, so read as cp1252"):
        open_source(tmp_path / "s.toml")


def test_one_western_line_does_not_respell_a_utf8_file(tmp_path):
    data = "Città 1\n".encode() + "; révisé\n".encode("cp1252")
    assert read(tmp_path, data) == "Città 1\n; révisé\n"
