import itertools

import mne
import numpy as np
import pytest
from jobs import COHORT, run
from pytorch_lightning import Trainer
from recipes import EXPERIMENTS, run_of, sweep
from scipy.signal import periodogram

from eegad.config.jobs import PretrainSettings, check_config
from eegad.data.datamodule import FoldData
from eegad.data.window_dataset import WindowDataset
from eegad.datasets.listing import expand, list_dataset
from eegad.datasets.records import Done
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.preprocessing.names import STANDARD
from eegad.preprocessing.pipeline import preprocess
from eegad.reporting.sweep.papers import compare, figures
from eegad.reporting.sweep.settings import flatten
from eegad.training.components import build_model
from eegad.training.plan import stage_settings


def require_own_figures(name, configs):
    """Each arm matches a figure, and no two arms match the same one."""
    found = []
    for cfg in configs:
        dataset = cfg["select"]["monitor"].split("/")[1] if "validate" in name else None
        dataset = dataset or cfg["data"].get("datasets", ["adftd"])[0]
        if nearest := compare(run_of(cfg, [f"experiment={name}"]), dataset):
            assert nearest.figure.caveat or not nearest.differences, nearest.explanation
            found.append(id(nearest.figure))
        else:
            assert cfg["model"]["name"] in ("spectral", "gradient_boosting", "mlp")
    assert len(set(found)) == len(found)


def network(cfg, n_classes=2):
    return build_model(cfg, list(STANDARD), cfg["data"]["preprocessing"]["sfreq"], n_classes)


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_arm_of_every_experiment_composes_and_differs(name):
    axes = dict(sweep(name))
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
    if name in {figure.recipe for figure in figures()}:
        require_own_figures(name, configs)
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
        (["experiment=mtdnet/three_class", "model=medformer"], 3, 7_975_683),
        (["experiment=adformer/granularity"], 2, 1_612_989),
        (["experiment=lead/self_supervised", "model=ts2vec"], 2, 2_607_522),
        (["experiment=lead2/finetune"], 3, 3_324_931),
    ],
)
def test_experiments_pick_the_published_sizes(overrides, n_classes, published):
    assert network(compose("train", overrides), n_classes).size() == published


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ("adformer/window", {"data.overlap": 0.5, "data.photic": "auto"}),
        ("adformer/binary model=manualfeature data=padic", {"model.standardize": False}),
        ("lead/base", {"pretraining.max_windows.tuep": 800}),
        ("lead/self_supervised model=ts2vec", {"pretraining.options.levels": 1}),
        ("dtca/rivals", {"model.mirrored": True, "optim.class_weights": [1.0, 0.7]}),
        ("dtca/rivals_ftd", {"model.mirrored": True, "optim.class_weights": None}),
        ("mtdnet/scales", {"data.preprocessing.sfreq": 500}),
        ("mtdnet/comparison data=adsz", {"data.preprocessing.sfreq": 128, "data.batch_size": 128}),
        (
            "mtdnet/comparison model=medformer data=apava",
            {
                "model.patch_lengths": [2] * 3 + [4] * 3 + [16] * 4 + [32] * 5,
                "model.augmentations": ["identity", "drop0.35"],
                "data.batch_size": 32,
                "data.overlap": 0.5,
            },
        ),
        ("lead2/finetune data=cnbpm", {"model.stride": 25, "split.cuts": [0.8, 0.9]}),
        ("lead2/finetune data=apava", {"split.name": "published", "data.window": 1}),
        ("lead2/finetune data=adsz", {"data.preprocessing.sfreq": 100, "data.group_size": 2}),
    ],
)
def test_recipes_set_what_the_authors_ran(overrides, expected):
    cfg = flatten(compose("train", f"experiment={overrides}".split()))
    assert {key: cfg[key] for key in expected} == expected


def test_lead2s_pretraining_recipe():
    settings = PretrainSettings.parse(compose("pretrain", ["experiment=pretrain_lead2"]))
    data = settings.data
    assert (data.batch_size, data.group_size, data.fixed_groups) == (2048, 32, True)
    assert (settings.optim.lr, settings.trainer.max_epochs) == (2e-4, 30)
    assert len(expand(data.given())) == 11


def test_a_cap_for_one_dataset_leaves_the_others_whole():
    subject = np.repeat([0, 1, 2], [900, 900, 30])
    rows = WindowDataset(None, subject, subject, subject, None, ["tuep", "tdbrain", "tuep"])
    batching = stage_settings(check_config(compose("train", ["experiment=lead/base"]))).data
    fold = FoldData(rows, None, batching.changed(drop_last=False), 0)
    fold.trainer = Trainer(accelerator="cpu", logger=False)
    drawn = np.concatenate(list(fold.train_dataloader().sampler))
    assert np.bincount(subject[drawn]).tolist() == [800, 900, 30]
    with pytest.raises(EegadError, match="Did you mean tuep"):
        batching.with_options(max_windows={"teup": 800})


@pytest.mark.parametrize("band", ["delta", "theta", "alpha", "beta", "gamma"])
def test_a_band_variant_holds_its_band(shared, band):
    cfg = compose("train", ["experiment=lead/bands", f"variant={band}"])
    steps = next(iter(expand(cfg["data"])))["preprocessing"]
    path = next((shared / "data/adftd-excerpt/derivatives/sub-001").rglob("*.set"))
    raw = mne.io.read_raw_eeglab(path, verbose="ERROR").crop(0, 100).set_annotations(None)
    cleaned = preprocess(raw, steps, Done(0.5, 45.0, True, True))
    freqs, power = periodogram(cleaned.signal, cleaned.sfreq, "hann")
    inside = (freqs >= steps["l_freq"] - 0.25) & (freqs <= steps["h_freq"] + 0.25)
    assert (power[:, inside].sum(1) / power.sum(1)).min() > 0.99
    pretraining = stage_settings(check_config(cfg)).data.preprocessing
    assert [pretraining[key] for key in ("l_freq", "h_freq", "transition")] == [0.5, 45, None]


def test_adformer_runs_without_the_photic_set_and_says_so(shared, tmp_path):
    root = shared / "data/adftd-excerpt"
    data = compose("train", ["experiment=adformer/binary", f"data.root={root}"])["data"]
    assert any("not the paper's data" in note for note in list_dataset(data, tmp_path).notes)
    with pytest.raises(EegadError, match="photic_root"):
        list_dataset(data | {"photic_root": tmp_path / "mistyped"}, tmp_path)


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
