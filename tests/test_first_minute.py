"""A small job does not wait for the compiler, and no result depends on whether it was compiled."""

import json
import os
import subprocess
import sys
from pathlib import Path

import finalsize as fs


def small_jobs():
    run = fs.fit("cokids", "cokids-household", seed=1)
    results = [
        run.summary(),
        run.log_likelihood()[:, ::100],
        fs.mle("tecumseh").summary(),
        fs.final_size_pmf([1, 0], [2, 2], 0.3, "gamma:2"),
        fs.predict(run, {"child": 2, "adult": 2}, index="child").summary(),
    ]
    return [[repr(x) for x in getattr(each, "values", each).ravel().tolist()] for each in results]


def test_small_jobs_need_no_compiler_and_give_its_bits(tmp_path, always_compiled):
    variables = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(Path(__file__).parent.parent)}
    fresh = os.environ | variables | {"FINALSIZE_COMPILE": ""}
    printed = subprocess.check_output([sys.executable, __file__], env=fresh)
    assert json.loads(printed) == small_jobs()


if __name__ == "__main__":
    from samplers import kernels

    # Only the foreseen work is to count, and not the time that a busy machine takes.
    kernels.time.thread_time = lambda: 0.0
    print(json.dumps(small_jobs()))
    assert "numba" not in sys.modules
