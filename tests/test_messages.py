"""The words that errors share, and what reaches the terminal."""

from rtlab.errors import counted, did_you_mean, listing
from rtlab.runtime import console


def test_a_long_listing_is_cut():
    assert listing([]) == "none"
    assert listing("abc", 3) == "a, b, c"
    assert listing("abcde", 3) == "a, b, c and 2 more"


def test_only_one_is_singular():
    assert counted(0, "trial") == "0 trials"
    assert counted(1, "trial") == "1 trial"
    assert counted(1200, "trial") == "1,200 trials"


def test_only_a_close_word_is_proposed():
    assert did_you_mean("rigde", ["ridge", "svm"]) == " Did you mean ridge?"
    assert did_you_mean("forest", ["ridge", "svm"]) == ""


def test_a_markers_name_is_printed_as_plain_text(capsys):
    console.say("[bold]go\x1b[2J")
    assert capsys.readouterr().out == "[bold]go?[2J\n"


def test_silence_keeps_errors_and_ends(capsys):
    with console.silenced():
        console.say("hidden")
        console.error("shown")
    console.say("back")
    printed = capsys.readouterr()
    assert printed.out == "back\n"
    assert printed.err == "Error: shown\n"
