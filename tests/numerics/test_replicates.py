from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from xlmort import InputError
from xlmort.numerics.replicates import Execution, replicate


def normals(rng, count):
    return {"z": rng.standard_normal((count, 3))}


run = partial(replicate, normals, 1003, name="Draws")


@pytest.mark.parametrize("execution", [Execution(threads=4), Execution(threads=2, batches_per_task=7)])
def test_threads_and_task_size_change_no_number(execution):
    assert (run(execution=execution)["z"] == run(execution=Execution(threads=1))["z"]).all()


def test_an_executor_changes_no_number():
    with ThreadPoolExecutor(3) as pool:
        assert (run(execution=Execution(executor=pool))["z"] == run()["z"]).all()


def test_seeds_names_and_batches_have_streams_of_their_own():
    draws = [run()["z"], run(seed=1)["z"], replicate(normals, 1003, name="Other")["z"]]
    assert len(np.unique(draws)) == 3 * 1003 * 3


def test_progress_is_told_and_can_stop_the_run():
    seen = []

    def progress(name, done, total):
        seen.append((name, done, total))
        if done == 100:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(execution=Execution(threads=2, progress=progress))
    assert seen == [("Draws", 50, 1003), ("Draws", 100, 1003)]


def test_no_replicates_is_an_error():
    with pytest.raises(InputError, match="at least 1"):
        replicate(normals, 0, name="Draws")
