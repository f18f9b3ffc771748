import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

from eegad.errors import EegadError
from eegad.processes.pool import Pool, WorkerDied

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks, and reads /proc")

# Starts two tasks that would last a minute. Each prints its process's id.
SCRIPT = """
import signal, sys, time
from functools import partial
from eegad.processes.pool import Pool

TASK = '''
import os, time
try:
    os.write(1, b"%d\\\\n" % os.getpid())
    time.sleep(60)
except KeyboardInterrupt:
    os.write(1, b"saved\\\\n")
'''
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
with Pool(2, start=sys.argv[1], reuse=False, seconds_to_stop=float(sys.argv[2])) as pool:
    list(pool.as_completed((n, partial(exec, TASK, {})) for n in range(2)))
"""


def running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def end_soon(pids):
    deadline = time.monotonic() + 10
    while any(map(running, pids)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return not any(map(running, pids))


def start_script(start, seconds_to_stop=0):
    command = [sys.executable, "-c", SCRIPT, start, str(seconds_to_stop)]
    parent = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    return parent, [int(parent.stdout.readline()) for _ in range(2)]


def test_a_task_is_drawn_only_when_a_worker_is_free_and_slow_ones_hold_up_no_other():
    events = []

    def tasks():
        yield "slow", partial(time.sleep, 60)
        for n in (2, 3):
            events.append(f"drew {n}")
            yield n, partial(pow, n, 2)

    with Pool(2, start="fork") as pool:
        results = pool.as_completed(tasks())
        for _ in range(2):
            events.append(next(results))
    assert events == ["drew 2", (2, 4), "drew 3", (3, 9)]


@pytest.mark.parametrize(("reuse", "processes"), [(True, 1), (False, 3)])
def test_workers_are_reused_or_not_and_none_outlives_the_block(reuse, processes):
    with Pool(1, start="fork", reuse=reuse) as pool:
        pids = {pid for _, pid in pool.as_completed((n, os.getpid) for n in range(3))}
        assert any(map(running, pids)) == reuse
    assert len(pids) == processes
    assert not any(map(running, pids))


def test_a_failure_or_a_death_ends_that_task_alone():
    with Pool(1, start="fork") as pool:
        pool.submit("raises", partial(int, "x"))
        with pytest.raises(ValueError, match="invalid literal") as raised:
            pool.next_done().result()
        assert "Traceback" in str(raised.value.__cause__)
        pool.submit("killed", partial(signal.raise_signal, signal.SIGKILL))
        done = pool.next_done()
        assert (done.key, type(done.error)) == ("killed", WorkerDied)
        assert "signal 9" in str(done.error)
        pool.submit("fine", partial(pow, 2, 3))
        assert pool.next_done().result() == 8
    with (
        Pool(1, start="fork", if_killed="Use one job.") as pool,
        pytest.raises(EegadError, match="Use one job"),
    ):
        list(pool.as_completed([(0, partial(os._exit, 3))]))


def test_a_script_needs_no_main_guard_and_its_workers_keep_to_their_threads(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from eegad.processes.pool import Pool\n"
        "def threads():\n"
        "    import numpy, threadpoolctl\n"
        "    return {library['num_threads'] for library in threadpoolctl.threadpool_info()}\n"
        "with Pool(1, threads=1) as pool:\n"
        "    print(list(pool.as_completed([('a', threads)])))\n"
    )
    environment = os.environ | {"OMP_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, script], env=environment, text=True)
    assert printed == "[('a', {1})]\n"


@pytest.mark.parametrize("start", ["loky", "spawn", "fork", "forkserver"])
def test_workers_end_when_their_parent_is_killed(start):
    parent, pids = start_script(start)
    with parent:
        assert all(map(running, pids))
        parent.kill()
    assert end_soon(pids)


@pytest.mark.parametrize(("seconds_to_stop", "printed"), [(0, []), (10, ["saved", "saved"])])
def test_an_interrupted_parent_lets_tasks_save_their_state_if_asked(seconds_to_stop, printed):
    parent, pids = start_script("fork", seconds_to_stop)
    with parent:
        parent.send_signal(signal.SIGINT)
        assert parent.stdout.read().split() == printed
    assert end_soon(pids)


def test_a_workers_progress_bar_leaves_no_warning_when_the_pool_ends(tmp_path):
    script = tmp_path / "bars.py"
    script.write_text(
        "from tqdm import tqdm\n"
        "from eegad.processes.pool import Pool\n"
        "with Pool(1) as pool:\n"
        "    print(list(pool.as_completed([(0, lambda: sum(tqdm(range(3), disable=True)))])))"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[(0, 3)]\n", "")
