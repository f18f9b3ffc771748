"""Every option says what it means, in `--help` and in the manual's reference."""

import pytest
from jobs import write

from eegad import cli
from eegad.config.folders import choices
from eegad.config.meanings import comments, described

COMMANDS = ("train", "pretrain", "evaluate", "prepare", "audit", "channels")


def help_of(capsys, *arguments):
    with pytest.raises(SystemExit, match="0"):
        cli.main(["train", *arguments, "--help"])
    return " ".join(capsys.readouterr().out.partition("to see its options.")[2].split())


def test_no_option_lacks_a_meaning():
    configs = [(command, []) for command in COMMANDS]
    for group in ("model", "data", "split", "trainer", "logger", "objective"):
        command = {"objective": "pretrain", "data": "prepare"}.get(group, "train")
        configs += [(command, [f"{group}={name}"]) for name in choices(group)]
    lacking = {
        (*chosen, option.key)
        for command, chosen in configs
        for option in described(command, chosen)
        if not option.meaning
    }
    assert not lacking


def test_a_comment_belongs_to_the_key_beside_or_below_it(workspace):
    write(
        "a.yaml",
        "# The header.\nfirst: 1\nsharp: 'a # b' # beside\nblock: # of options\n"
        "  # above,\n  # in two lines\n  inner: {x: 1}\n  bare: 'c # d'\n",
    )
    assert comments(workspace / "a.yaml", "top") == {
        "top.sharp": "beside",
        "top.block": "of options",
        "top.block.inner": "above, in two lines",
    }


def test_help_gives_the_chosen_models_values_with_their_meanings(capsys):
    text = help_of(capsys, "model=dicenet", "-m", "seed=1,2")
    assert "data.window=31.0 a window's length in seconds" in text
    assert "model.head_dropout=0.2 the classifier's" in text and "patch_lengths" not in text


def test_help_shows_the_comments_of_the_users_own_files(workspace, capsys):
    write("own/model/mine.yaml", "name: mine\nwidth: 3 # filters of my own\n")
    text = help_of(capsys, "--config-dir", "own", "model=mine", "--package", "model")
    assert "model.width=3 filters of my own" in text and "data." not in text


def test_help_resolves_only_when_asked(capsys):
    chosen = ("model=lead2", "data.preprocessing.montage=biosemi64")
    assert "model.montage=${data" in help_of(capsys, *chosen)
    assert "model.montage=biosemi64" in help_of(capsys, *chosen, "--resolve")
