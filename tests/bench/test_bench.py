import pytest
import torch

from eegad.bench import folds, networks, waiting
from eegad.bench.__main__ import main
from eegad.bench.measurement import seconds_each
from eegad.bench.networks import Stock
from eegad.models import ADformer


def test_timing_takes_turns_and_leaves_out_the_warm_up():
    calls, costs = [], {"a": [100, 1, 2, 9], "b": [100, 30, 10, 20]}
    tasks = [lambda name=name: calls.append((name, costs[name].pop(0))) for name in costs]
    times = seconds_each(*tasks, rounds=3, clock=lambda: sum(cost for _, cost in calls))
    assert times == [2, 20]
    assert "".join(name for name, _ in calls) == "abbaabba"


def test_operation_count_is_the_layers_arithmetic():
    def count(n_layers):
        model = ADformer(3, 20, 2, [4], [], n_layers, d_model=8, d_ff=12, n_heads=2)
        return networks._flops(networks.training_step(model, torch.randn(1, 3, 20)))

    tokens = 6
    forward = 2 * tokens * (4 * 8 * 8 + 2 * 8 * 12 + 2 * tokens * 8)
    assert count(3) - count(2) == 3 * forward


def test_reference_shares_no_weight_with_the_model():
    model = ADformer(3, 20, 2, [4], [5], 1, d_model=8, d_ff=12, n_heads=2)
    assert not {p.data_ptr() for p in model.parameters()} & {
        p.data_ptr() for p in Stock(model).parameters()
    }


def test_command_prints_and_writes_one_table_of_ratios(tmp_path, capsys):
    main(["--quick", "--only", "networks", "--only", "inputs", "--out", str(tmp_path / "a.md")])
    text = (tmp_path / "a.md").read_text()
    assert text in capsys.readouterr().out
    assert torch.__version__ in text
    rows = [[cell.strip() for cell in line.split("|")[1:]] for line in text.splitlines()[4:]]
    assert {row[0].split()[0] for row in rows} == {"ADformer", "LEAD", "Gather,", "MTDNet"}
    for _, ours, reference, _, ratio, *_ in rows:
        ours, reference = (float(rate.replace(",", "")) for rate in (ours, reference))
        assert float(ratio) == pytest.approx(ours / reference, rel=0.02, abs=0.01)


@pytest.mark.long
def test_whole_commands_are_timed():
    found = {measurement.name: measurement for measurement in waiting.measure(quick=True)}
    assert len(found) == 4
    assert found["A finished job, again"].ours > found["A sweep of 2 spectral jobs"].ours


@pytest.mark.long
def test_folds_and_stand_in_devices_are_timed():
    assert [m.note.rpartition("against ")[2] for m in folds.measure(quick=True)] == [
        "trainer.fold_jobs=1",
        "trainer.fold_jobs=1 trainer.threads=1",
    ]
    assert 0 < folds.measure_stand_ins(quick=True)[0].ratio < 1


def test_avx2_is_measured_in_a_limited_process():
    names = [measurement.name for measurement in networks.measure_avx2(quick=True)]
    has_more = torch.backends.cpu.get_cpu_capability() == "AVX512"
    assert names == ["ADformer training step, AVX2"] * has_more
