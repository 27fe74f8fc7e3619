"""The manual's own policy and kind of action, through the command line."""

import json

import pytest

from tests.scenarios import ROOT, VILLAGE

EXAMPLES = ROOT / "docs" / "examples"
TRIALS = 4
TOWNS = pytest.mark.parametrize(
    "town", ["", "[crew]\n[demand]\nswing = '8 %'"], ids=["still", "living"]
)


@pytest.fixture
def study(lgp, tmp_path):
    """Runs a plug-in on the village, and gives the summary of its cell and a way to replay."""

    def run(strategy, town, *options):
        scenario, out = tmp_path / "mine.toml", tmp_path / "out"
        scenario.write_text(
            f"network = '{VILLAGE}'\ntrials = {TRIALS}\nmeter.noise = '1 %'\n"
            "leak = { kind = 'pipe', flow = '1 L/s' }\n"
            f"search.strategy = '{EXAMPLES / strategy}'\n{town}",
            "utf-8",
        )
        done = lgp("run", scenario, "--out", out, "--workers", 1, *options)
        assert done.returncode == 0, done.stderr

        def replay(trial, *options):
            told = lgp("replay", out, trial, *options)
            assert told.returncode == 0, told.stderr
            return told.stdout

        return [json.loads(replay(trial, "--json")) for trial in range(TRIALS)], replay

    return run


@TOWNS
def test_a_policy_finds_the_leak_with_the_stated_confidence(study, town):
    stories, replay = study("policy.py:Likeliest", town)
    for trial in (story["trial"] for story in stories):
        assert (trial["outcome"], trial["confidence"]) == ("correct", 0.95)
        assert bool(trial["rounds"]) == bool(town)
    assert "Suspects: " in replay(0)


@TOWNS
def test_a_policy_that_gives_up_claims_nothing(study, town):
    stories, _ = study("policy.py:Likeliest", town, "--set", "search.budget=1")
    ends = {(story["trial"]["outcome"], story["trial"]["reason"]) for story in stories}
    assert ends == {("inconclusive", "budget")}


@TOWNS
def test_an_action_is_simulated_paid_for_and_told(study, town):
    stories, replay = study("action.py:ListenFirst", town)
    for story in stories:
        trial, kinds = story["trial"], [step["kind"] for step in story["readings"]]
        assert trial["outcome"] == "correct"
        assert trial["cost"] == pytest.approx(
            kinds.count("reading") + kinds.count("listening") / 10
        )
        heard = [s["link"] for s in story["readings"] if s["kind"] == "listening" and s["flow"]]
        assert heard[-1] == trial["true_leaks"][0]["id"]
    text, leak = replay(0), stories[0]["trial"]["true_leaks"][0]["id"]
    assert f"Listening on link {leak} at its start: the answer is 1." in text
    assert "after 2 readings and " in text
