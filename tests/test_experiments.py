import itertools

import hydra
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from jobs import COHORT, run

from eegad.datasets.listing import expand
from eegad.entry import CONF, compose
from eegad.preprocessing.names import STANDARD
from eegad.training.checks import check_config
from eegad.training.fold.supervised import build_model
from eegad.training.job.encoder_stage import stage_settings

EXPERIMENTS = sorted(f"{p.parent.name}/{p.stem}" for p in CONF.glob("experiment/*/[!_]*.yaml"))


def sweep(name):
    """Each swept key's overrides."""
    with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        config = hydra.compose("train", [f"experiment={name}"], return_hydra_config=True)
    assert config.hydra.mode.name == "MULTIRUN"
    lines = [f"{key}={value}" for key, value in config.hydra.sweeper.params.items()]
    return {
        o.key_or_group: [f"{o.key_or_group}={v}" for v in o.sweep_string_iterator()]
        if o.is_sweep_override()
        else [o.input_line]
        for o in OverridesParser.create().parse_overrides(lines)
    }


def network(cfg, n_classes=2):
    return build_model(cfg, list(STANDARD), cfg["data"]["preprocessing"]["sfreq"], n_classes)


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_arm_of_every_experiment_composes_and_differs(name):
    axes = sweep(name)
    assert axes.pop("seed")
    longest = max(map(len, axes.values()), default=1)
    arms = [[values[i % len(values)] for values in axes.values()] for i in range(longest)]
    configs = [compose("train", [f"experiment={name}", *arm]) for arm in arms]
    for cfg in configs:
        settings = check_config(cfg)
        assert expand(cfg["data"])
        if cfg["pretraining"]["objective"]:
            first = stage_settings(settings).given()
            assert len(expand(first["data"])) == len(cfg["pretraining"]["datasets"])
    assert all(one != other for one, other in itertools.combinations(configs, 2))


@pytest.mark.parametrize(
    ("overrides", "n_classes", "published"),
    [
        (["experiment=adformer/binary"], 2, 1_612_989),
        (["experiment=adformer/binary", "data=caueeg"], 2, 8_070_076),
        (["experiment=adformer/multiclass", "data=padic"], 5, 2_868_475),
        (["experiment=adformer/overlap"], 2, 3_210_862),
        (["experiment=lead/baselines", "model=medformer"], 2, 2_019_202),
        (["experiment=mtdnet/comparison", "model=medformer"], 3, 7_975_683),
    ],
)
def test_experiments_pick_the_published_sizes(overrides, n_classes, published):
    assert network(compose("train", overrides), n_classes).size() == published


def test_a_datasets_options_may_go_unused_in_an_arm_of_a_sweep():
    arm = ["experiment=lead/single", "data.datasets=[adftd]", "+data.options.cnbpm.root=there"]
    assert [data["name"] for data in expand(compose("train", arm)["data"])] == ["adftd"]


def test_the_binary_task_follows_the_cohort():
    classes = [
        compose("train", ["experiment=adformer/window", f"data={d}", "data.window=2"])["data"]
        for d in ("adftd", "caueeg")
    ]
    assert [(d["classes"], d["batch_size"]) for d in classes] == [
        (["HC", "AD"], 256),
        (["HC", "DEM"], 256),
    ]


ONE_OF_SEVERAL = [
    "data=multi",
    "data.datasets=[a]",
    "+data.options.a={base:demo,subjects:5,seconds:9}",
]
SMALL = ["model.n_layers=1", "model.d_model=8", "model.d_ff=8"]


@pytest.mark.parametrize(
    "arm",
    [
        ["experiment=adformer/ablation", "variant=no_temporal", *SMALL],
        ["experiment=mtdnet/scales", "model.scales=[5,2]"],
        [
            "experiment=dtca/ablation",
            "model.branches=de",
            "exclude=[]",
            "split.folds=2",
            "split.repeats=1",
            "data.seconds=11",
            "data.window=10",
        ],
        [
            "experiment=lead/bands",
            "variant=alpha",
            "pretraining={datasets:[a],max_epochs:1}",
            *SMALL,
            *ONE_OF_SEVERAL,
        ],
    ],
    ids=lambda arm: arm[0],
)
def test_each_kind_of_study_runs_at_small_size(tmp_path, arm):
    data = COHORT[3:] if "data=multi" in arm else COHORT
    metrics = run(tmp_path, *arm, "trainer.max_epochs=1", base=data)
    assert 0 <= metrics["test/subject_f1_low"] <= metrics["test/subject_f1"] <= 1
