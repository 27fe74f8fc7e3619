import pytest

from harness.campaign.entries import Record, Skip, Undo
from harness.campaign.log import HEADER, Log
from harness.errors import InputError


def reading(entry):
    return Record(
        entry=entry, link="Öl\u2028", position=0.5, flow=1e-3, typed="3,6 m³/h", unit="m3/h"
    )


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "log.jsonl").write_bytes(HEADER)
    for entry in (reading(1), Skip(entry=2, link="p"), Undo(entry=3, undoes=2)):
        Log(path).append(entry)
    return path


def test_a_kill_at_any_byte_loses_nothing_and_the_log_only_grows(path):
    acknowledged = path.read_bytes()
    Log(path).append(reading(4))
    whole = path.read_bytes()
    for end in range(len(acknowledged), len(whole)):
        path.write_bytes(whole[:end])
        kept = [1, 4] if end == len(whole) - 1 else [1]
        log = Log(path)
        assert list(log.standing) == kept
        log.append(added := reading(log.next_number))
        assert list(Log(path).standing) == [*kept, added.entry]
        assert path.read_bytes().startswith(whole[:end])


def test_two_kills_in_a_row_and_the_zeros_of_a_power_cut(path):
    path.write_bytes(path.read_bytes() + b'{"entry": 4, "ti\0\0\0 # cut sh')
    Log(path).append(reading(4))
    assert list(Log(path).standing) == [1, 4]


def test_survives_a_windows_editor(path):
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n").rstrip())
    Log(path).append(reading(4))
    assert list(Log(path).standing) == [1, 4]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"version": 2', b'"version": 3', "version 3 needs a newer lgp"),
        (b"lgp campaign log", b"diary", "is not an lgp campaign log"),
        (b"0.001", b"NaN", "line 2: is damaged: flow"),
        (b'"entry": 2', b'"entry": 5', "line 3: .* entry 5, where 2 should be"),
        (b'"undoes": 2', b'"undoes": 7', "line 4: .* does not stand"),
        (b'"undoes": 2}', b'"undo', "line 4: is damaged"),
    ],
)
def test_damage_is_never_passed_over(path, old, new, message):
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(InputError, match=message):
        Log(path)
