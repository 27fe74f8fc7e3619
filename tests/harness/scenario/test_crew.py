from hypothesis import assume, given
from hypothesis import strategies as st

from harness.scenario.crew import Crew

QUARTERS = st.integers(0, 95)


@given(QUARTERS, QUARTERS, QUARTERS, st.integers(1, 12))
def test_the_timetable_agrees_with_a_walk_through_the_days(start, end, now, length):
    assume((end - start) % 96 >= length)
    crew = Crew(round=f"{15 * length} min", shift=[f"{15 * start} min", f"{15 * end} min"])
    working = {(start + step) % 96 for step in range((end - start) % 96)}
    time = now
    for rounds in range(1, 12):
        while not all((time + step) % 96 in working for step in range(length)):
            time += 1
        time += length
        assert crew.seconds_for(rounds, 900 * now) == 900 * (time - now)


def test_a_shift_of_the_whole_day_never_waits():
    assert Crew(round="7 h", shift=["00:00", "24:00"]).seconds_for(10, 500) == 70 * 3600


def test_a_short_round_is_logged_whole():
    assert (Crew(round="10 min").logging, Crew().logging) == (600, 1800)
