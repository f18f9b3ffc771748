"""A user's own model, from training to prediction, without an edit to eegad."""

import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from jobs import COHORT, NET, OWN, edit, run, weights, write
from signals import eeg, save

from eegad import cli
from eegad.config import plugins
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.models.checkpoint import load_checkpoint
from eegad.preprocessing.names import STANDARD
from eegad.reporting.run import Run
from eegad.testing import check_model
from eegad.training.components import build_model

SHAPES = """
    from torch import nn

    class Base(nn.Module):
        def __init__(self, n_chans, n_outputs, n_times=None, chs_info=None, sfreq=None):
            super().__init__()
            self.given = n_chans, n_outputs, n_times, sfreq, chs_info
            self.layer = nn.LazyConv1d(n_outputs, 3)

        def forward(self, x):
            return self.layer(x), "something else"

    class Derived(Base):
        def __init__(self, depth, **shapes):
            super().__init__(**shapes)
"""


@pytest.fixture
def mine(workspace):
    write("mine.py", NET)


def network(*overrides, n_classes=2):
    return build_model(compose("train", overrides), STANDARD, 128.0, n_classes)


def test_a_checkpoint_never_imports_and_each_command_takes_the_module(mine, capsys):
    run("run", base=OWN)
    recording = str(save(Path("new.edf"), eeg(12)))
    other = [*COHORT, "allow_seen=true", "checkpoint=run", "hydra.run.dir=evaluated"]
    for line, flag, fix in (
        (["explain", "run", "--seconds", "2"], ["--import", "mine"], "--import mine"),
        (
            ["predict", recording, "--model", "run", "--cleaned"],
            ["--import", "mine.py"],
            "--import",
        ),
        (["evaluate", *other], ["imports=[mine]"], "imports=[mine]"),
    ):
        del sys.modules["mine"]
        with pytest.raises(SystemExit, match="1"):
            cli.main(line)
        assert fix in capsys.readouterr().err and "mine" not in sys.modules
        cli.main([*line, *flag])
    assert Path("run/explain.html").exists() and Path("evaluated/metrics.json").exists()


@pytest.mark.parametrize("named", ["os.system", "subprocess.Popen", "antigravity.Net"])
def test_a_checkpoint_cannot_name_anything_but_a_loaded_network(mine, tmp_path, named):
    run("run", "trainer.max_epochs=1", base=OWN)
    content = torch.load("run/model.ckpt", weights_only=True)
    content["hyper_parameters"] |= {"network": named, "args": ["touch", "made"]}
    torch.save(content, "edited.ckpt")
    with pytest.raises(EegadError, match=r"not loaded|subclass of torch\.nn\.Module"):
        load_checkpoint("edited.ckpt")
    assert "antigravity" not in sys.modules


def test_an_installed_plugin_adds_a_model_a_reader_and_their_configs(workspace, capsys, request):
    write("lab/__init__.py", "from lab.nets import Net\nfrom eegad.datasets.demo import read_demo")
    write("lab/nets.py", NET)
    write(
        "lab/conf/model/lab_net.yaml",
        "# @package _global_\ndefaults: [module, _self_]\nmodel: {name: lab_net, network: lab.Net}",
    )
    write(
        "lab/conf/data/lab_data.yaml",
        "defaults: [demo, _self_]\nname: lab_data\nreader: lab.read_demo\nsubjects: 5\nseconds: 9",
    )
    write("lab-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: lab\nVersion: 1")
    write("lab-1.dist-info/entry_points.txt", f"[{plugins.GROUP}]\nlab = lab\nbroken = absent")
    for cached in (plugins.installed_plugins, plugins.load_plugins):
        cached.cache_clear()
        request.addfinalizer(cached.cache_clear)

    with pytest.raises(SystemExit, match="0"):
        cli.main(["train", "--help"])
    assert {"lab_net,", "lab_data,"} <= set(capsys.readouterr().out.split())
    assert "lab" not in sys.modules
    several = ["data=multi", "data.datasets=[lab_data]", *COHORT[3:]]
    run("run", base=["model=lab_net", *several, "trainer.max_epochs=1"])
    del sys.modules["lab"], sys.modules["lab.nets"]
    assert type(load_checkpoint("run/model.ckpt").model.network).__module__ == "lab.nets"


def test_a_network_gets_the_shapes_that_it_or_its_base_accepts(workspace):
    write("shapes.py", SHAPES)
    model = network("model=module", "model.network=shapes.Derived", "+model.depth=2", n_classes=3)
    *sizes, channels = model.network.given
    assert sizes == [19, 3, 128, 128.0]
    assert channels[0]["ch_name"] == "Fp1" and channels[0]["loc"][0] < 0 < channels[0]["loc"][1]
    x = torch.randn(2, 19, 128)
    torch.testing.assert_close(model(x), model.network.layer(x).mean(-1))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([], "model.network must name a class"),
        (["model.network=Net"], "dotted path"),
        (["model.network=mine.Nte"], "Did you mean Net"),
        (["model.network=mine.Net", "+model.widht=3"], "Did you mean width"),
        (["model.network=shapes.Derived"], r"Add \+model.depth="),
        (["model.network=mine.Net", "data.window=0.05"], r"shape \(2, 19, 6\)"),
        (["model.network=torch.nn.Flatten"], "a logit per class"),
        (["model._target_=mine.Net"], "use model=module model.network=mine.Net"),
    ],
)
def test_a_network_that_does_not_fit_says_what_to_change(mine, overrides, message):
    write("shapes.py", SHAPES)
    with pytest.raises(EegadError, match=message):
        network("model=module", *overrides)


def test_a_plain_network_is_pretrained_and_fine_tuned_for_other_classes(mine):
    staged = ["pretraining={objective:contrastive,max_epochs:1,batch_size:32}"]
    frozen = ["data.classes=[HC,AD,FTD]", "callbacks.finetune.frozen_epochs=9"]
    run("run", *staged, *frozen, base=OWN)
    before, after = (
        weights(f"{Run.load('run').config['pretrained']}/model.ckpt"),
        weights("run/model.ckpt"),
    )
    assert torch.equal(before["network.filters.weight"], after["network.filters.weight"])
    assert after["network.out.weight"].shape == (3, 4)


@pytest.mark.parametrize("name", ["ShallowFBCSPNet", "EEGNet", "EEGConformer"])
def test_a_braindecode_model_gives_its_own_logits_and_keeps_the_contract(name):
    from eegad.models.braindecode_import import import_braindecode

    model = network("model=braindecode", f"model.network={name}").eval()
    own = getattr(import_braindecode(), name)(n_chans=19, n_outputs=2, n_times=128).eval()
    own.load_state_dict(model.network.state_dict())
    x = torch.randn(3, 19, 128)
    torch.testing.assert_close(model(x), own(x))
    assert model.embed_windows(np.asarray(x)).shape[0] == 3
    if name == "ShallowFBCSPNet":
        check_model("braindecode", [f"model.network={name}"])


def test_braindecode_trains_and_its_mistakes_are_named(tmp_path):
    run(tmp_path, base=[*COHORT, "model=braindecode", "trainer.max_epochs=1"])
    assert load_checkpoint(tmp_path / "model.ckpt").name == "ShallowFBCSPNet"
    with pytest.raises(EegadError, match="Did you mean ShallowFBCSPNet"):
        network("model=braindecode", "model.network=ShallowFBCSP")
    with pytest.raises(EegadError, match=r"data\.window"):
        network("model=braindecode", "data.window=0.25")


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("self.filters(x)", "self.filters(x - x.mean(0))", "depends on the rest of its batch"),
        (".mean(-1))", ".mean(-1) / x.std((1, 2))[:, None])", "gives NaN"),
        ("self.out =", "self.spare = nn.Linear(1, 1); self.out =", "spare.weight"),
        ("self.filters(x)", "self.filters(x * torch.ones(1, 19, 1))", "fails on a GPU"),
        ("self.filters(x)", "self.filters(x * 0)", "does not learn"),
    ],
)
def test_the_contract_check_finds_each_kind_of_fault(mine, old, new, problem):
    edit("mine.py", "from torch", "import torch\nfrom torch")
    edit("mine.py", old, new)
    with pytest.raises(AssertionError, match=problem):
        check_model("mine.Net")


def test_the_contract_check_passes_a_sound_class_and_eegads_own(mine):
    from eegad.models import MTDNet

    check_model(__import__("mine").Net, width=8)
    check_model(MTDNet, n_features=8)
    check_model("spectral", ["data.window=4"])
