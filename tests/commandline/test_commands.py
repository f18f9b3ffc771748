import os
import shlex
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pexpect
import pytest
from jobs import COHORT, TINY, command, write
from signals import eeg, save

from eegad import cli, train
from eegad.storage.files import read_json

ROOT = Path(__file__).parents[2]
WITHOUT_TORCH = """
import sys
from eegad import cli
for line in sys.argv[1:]:
    try:
        cli.main(line.split())
        print("status", 0)
    except SystemExit as stop:
        print("status", stop.code)
print("torch" in sys.modules)
"""


def test_help_and_config_mistakes_answer_before_torch_is_imported(tmp_path):
    mistakes = [
        "train model=adfromer",
        "train data.overlpa=0",
        "train data.overlap=1",
        "train model.patch_lengths=[] model.channel_counts=[]",
        "train data=adftd data.root=nowhere",
        "pretrain optim.lr=fast",
        "evaluate",
    ]
    lines = [*(f"{name} --help" for name in cli.COMMANDS), *mistakes]
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_TORCH, *lines], capture_output=True, text=True, cwd=tmp_path
    )
    statuses = [line.split()[1] for line in done.stdout.splitlines() if line.startswith("status ")]
    assert statuses == ["0"] * len(cli.COMMANDS) + ["1"] * len(mistakes), done.stderr
    assert done.stdout.endswith("False\n")
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([*COHORT, "data.subjects=2"], "too small to split"),
        ([*COHORT, "data.window=30"], "data.window=30 s is longer"),
        ([*COHORT, "data.classes=[HC,FLU]"], "FLU"),
        ([*COHORT, "+model.depth=3"], "no option model.depth"),
        ([*COHORT, "model.n_heads=7"], "model.n_heads"),
        ([*COHORT, "+trainer.epochs=3"], "no option trainer.epochs"),
        ([*COHORT, "data.classes=[HC,AD,FTD]", "vote.threshold=0.3"], "needs two classes"),
        ([*COHORT, "exclude=[nobody]"], "exclude names nobody"),
        (["data=adftd", "data.root=/no/Données (2)"], "/no/Données (2)"),
        (["model=adfromer"], "Did you mean adformer?"),
        (["modle=adformer"], "Did you mean model?"),
        (["data.overlpa=0"], "Did you mean data.overlap?"),
        (["lr=0.1"], "Did you mean optim.lr or pretraining.lr?"),
        (["model=mtdnet", "model.scale=[2]"], "Did you mean model.scales?"),
        (["+select.patiense=3"], "Did you mean select.patience?"),
        (["resume=maybe"], "true, false or any"),
        (["--config-dir", "nowhere"], "nowhere does not exist"),
        (["ckpt_path=missing.ckpt"], "ckpt_path=missing.ckpt"),
    ],
)
def test_bad_input_gets_one_message_before_training(tmp_path, capsys, overrides, message):
    with pytest.raises(SystemExit, match="1"):
        train.main([*overrides, f"hydra.run.dir={tmp_path}"])
    error = capsys.readouterr().err
    assert message in error and error.startswith("error: ") and error.count("error:") == 1
    assert not list(tmp_path.glob("*.ckpt"))


def test_a_wheel_trains_outside_the_checkout(tmp_path):
    source = tmp_path / "source"
    for name in ("src", "conf"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    assert command("build", "--no-isolation", "--outdir", tmp_path, source).returncode == 0
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    shutil.rmtree(source)
    (tmp_path / "site/eegad/conf/model/adformer_small.yaml").rename(
        tmp_path / "site/eegad/conf/model/wheel_only.yaml"
    )
    overrides = [override.replace("adformer_small", "wheel_only") for override in TINY]
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = command("eegad", "train", *overrides, cwd=tmp_path, env=env)
    assert done.returncode == 0, done.stderr
    (report,) = tmp_path.glob("outputs/*/report.html")
    assert "simulated" in done.stdout and report.name in done.stdout.splitlines()[-1]
    assert read_json(report.with_name("run.json"))["status"] == "finished"
    assert list(tmp_path.glob("site/eegad/**/*.ckpt")), "the screener is not in the wheel"
    assert (tmp_path / "site/eegad/prediction/bundled/markers.json").exists()


def test_a_mistyped_command_or_flag_gets_a_suggestion(capsys):
    with pytest.raises(SystemExit, match=r"Did you mean train\?"):
        cli.main(["trian"])
    with pytest.raises(SystemExit, match="2"):
        cli.main(["explain", "run", "--secnods", "3"])
    assert "Did you mean --seconds?" in capsys.readouterr().err


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_help_gives_purpose_usage_and_examples_first(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main([name, "--help"])
    purpose, usage, examples, *rest = capsys.readouterr().out.split("\n\n")
    assert usage.startswith(f"usage: eegad {name}") and not purpose.startswith("usage")
    assert examples.startswith("examples:") and f"eegad {name}" in examples and rest


def test_help_lists_the_users_own_choices(workspace, capsys):
    write("own/model/my_net.yaml", "")
    with pytest.raises(SystemExit, match="0"):
        cli.main(["train", "--config-dir", "own", "--help"])
    assert "my_net" in capsys.readouterr().out


def test_tab_completion_works_in_bash():
    expected = {
        "eegad pret": "pretrain",
        "eegad train model=adf": "adformer adformer_small",
        "eegad train data.over": "data.overlap=",
        "eegad train model=mtdnet model.sca": "model.scales=",
        "eegad explain run --sec": "--seconds",
    }
    script = 'eval "$(eegad train -sc install=bash)"; COMP_WORDBREAKS=" ="\n' + "".join(
        f"COMP_LINE='{line}'; COMP_POINT={len(line)}; _eegad eegad; echo ${{COMPREPLY[@]}}\n"
        for line in expected
    )
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, env=env)
    assert (done.stdout.splitlines(), done.stderr) == (list(expected.values()), "")


@pytest.mark.parametrize(
    ("shell", "options", "install"),
    [
        ("zsh", ["-f"], 'eval "$(eegad -sc install=zsh)"'),
        ("fish", ["--no-config"], "eegad -sc install=fish | source"),
    ],
)
def test_tab_completion_works_in_other_shells(tmp_path, shell, options, install):
    if not shutil.which(shell):
        pytest.skip(f"{shell} is not installed")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "HOME": str(tmp_path), "TERM": "xterm"}
    terminal = pexpect.spawn(shell, options, env=env, encoding="utf-8", timeout=60)
    terminal.send(f"{install}\reegad train model=mtdn\t")
    terminal.expect(r"mtdn\S*et")
    terminal.close(force=True)


def test_ctrl_c_on_a_terminal_says_how_to_continue_and_log_lines_stay_clear_of_the_bar(tmp_path):
    longer = ["trainer.max_epochs=20", "select.patience=null", f"hydra.run.dir={tmp_path}"]
    job = pexpect.spawn(
        sys.executable,
        ["-m", "eegad.train", *TINY, *longer],
        dimensions=(24, 80),
        encoding="utf-8",
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # a background shell ignores it
    )
    job.expect("epoch   2", timeout=300)
    shown = job.before
    job.sendintr()
    job.expect(pexpect.EOF, timeout=100)
    job.close()
    assert job.exitstatus == 130 and "Run the same command to continue" in job.before
    assert "Traceback" not in job.before
    assert read_json(tmp_path / "run.json")["status"] == "interrupted"
    lines = [line.split("\r") for line in shown.split("\r\n") if "train/loss" in line]
    assert len(lines) == 2
    for *drawn, last in lines:
        assert any("%" in part for part in drawn), "no bar was shown"
        assert not next(part for part in reversed(drawn) if part).strip(), "the bar was not wiped"
        assert last.startswith("epoch") and len(last) < 80


@pytest.mark.parametrize(
    "overrides",
    [
        [*COHORT, "split=mccv", "seed=3", "objective.temperature=0.2", "probe.every=null"],
        [
            *("data=multi", "data.datasets=[a,b]", *COHORT[3:]),
            "+data.options.a={base:demo,subjects:5,seconds:9}",
            "+data.options.b={base:unlabelled}",
        ],
    ],
    ids=["a split", "everyone, with unlabelled data"],
)
def test_pretrain_suggests_a_command_that_works(workspace, capsys, overrides):
    write("own/data/unlabelled.yaml", "defaults: [files, _self_]\nroot: recordings")
    save(workspace / "recordings/one.edf", eeg(9))
    small = ["model.n_layers=1", "model.d_model=8", "model.d_ff=8", "model.n_heads=2"]
    cli.main(["pretrain", *overrides, *small, "trainer.max_epochs=1", "--config-dir", "own"])
    line = next(line for line in capsys.readouterr().out.splitlines() if "eegad train" in line)
    cli.main([*shlex.split(line[line.index("eegad train") :])[1:], "trainer.max_epochs=1"])
    (record,) = workspace.glob("outputs/train-*/run.json")
    assert read_json(record)["status"] == "finished"
