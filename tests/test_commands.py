import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from jobs import COHORT, TINY, command

from eegad import cli, train
from eegad.files import read_json

ROOT = Path(__file__).parents[1]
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
    for name in ("pyproject.toml", "README.md"):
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
