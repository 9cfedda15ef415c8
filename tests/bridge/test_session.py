from concurrent.futures import ThreadPoolExecutor

import pytest

import rfsrc_py as rf
from rfsrc_py.bridge import session
from tests.helpers import run_python


def test_import_and_help_load_nothing_heavy():
    run_python(
        """
        import contextlib, sys
        import rfsrc_py
        from rfsrc_py.cli.main import main
        with contextlib.suppress(SystemExit):
            main(["--help"])
        assert not {"rpy2", "matplotlib", "sklearn", "pandas"} & set(sys.modules)
        rfsrc_py.select, rfsrc_py.imbalanced
        assert not {"rpy2", "matplotlib", "sklearn"} & set(sys.modules)
        """
    )


def test_the_papers_calls_load_neither_the_exports_nor_the_evaluation():
    run_python(
        """
        import sys
        import rfsrc_py as rf
        data, _ = rf.make_two_class_sim(200, random_state=0)
        rf.max_subtree(rf.imbalanced("Class ~ .", data, ntree=5, seed=-1))
        rf.RFQClassifier(ntree=5).fit(data.iloc[:, :3], data["Class"]).predict(data.iloc[:, :3])
        others = {"export", "evaluation", "selection", "display"}
        assert not {f"rfsrc_py.{package}" for package in others} & set(sys.modules)
        """
    )


def test_r_errors_and_warnings_arrive_in_python_without_noise(capfd, data):
    with pytest.raises(rf.RError, match="case weights"):
        rf.subsample(rf.imbalanced("y ~ .", data, ntree=5, method="brf"))
    with pytest.warns(rf.RfsrcWarning, match="R: NaNs produced"):
        session.call("log", x=-1)
    session.call("print", x="chatter")
    session.call("message", x="chatter")
    assert capfd.readouterr() == ("", "")


def test_a_users_own_session_is_left_alone():
    run_python(
        """
        import signal
        from rpy2 import robjects
        from rpy2.robjects import conversion, pandas2ri
        import rfsrc_py as rf
        from tests.helpers import mixed_table

        r = robjects.r
        signal.signal(signal.SIGINT, handler := lambda *_: None)
        expected = rf.imbalanced("y ~ .", mixed_table(), ntree=9, ratio=0.5, seed=1).leaf_count
        assert list(r.ls(robjects.globalenv, **{"all.names": True})) == []
        assert r.getOption("rf.cores") is robjects.NULL
        r.options(**{"rf.cores": 7, "warn": 2})
        r["set.seed"](5, kind="Wichmann-Hill")
        state, attached = list(robjects.globalenv[".Random.seed"]), list(r.search())
        with (robjects.default_converter + pandas2ri.converter).context():
            converter = conversion.get_conversion()
            forest = rf.imbalanced("y ~ .", mixed_table(), ntree=9, ratio=0.5, seed=1)
            assert forest.leaf_count.equals(expected)
            assert conversion.get_conversion() is converter
        assert list(robjects.globalenv[".Random.seed"]) == state
        assert (r.getOption("rf.cores")[0], r.getOption("warn")[0]) == (7, 2)
        assert list(r.search()) == attached and forest.r.rx2("ntree")[0] == 9
        assert signal.getsignal(signal.SIGINT) is handler
        """
    )


def test_n_jobs_holds_for_each_call():
    seen = [session.call("getOption", x="rf.cores", threads=n)[0] for n in (1, 2, 1)]
    assert seen == [1, 2, 1]


def test_threads_get_the_results_of_one_thread(data):
    def work(seed):
        forest = rf.imbalanced("y ~ .", data, ntree=8, ratio=0.5, seed=seed % 4)
        return forest.predict(data).predicted.round(12)

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(work, range(16)))
    assert all(result.equals(work(i)) for i, result in enumerate(results[-4:]))


def test_r_can_start_in_a_thread_and_refuses_a_fork():
    run_python(
        """
        import os, threading
        import rfsrc_py as rf
        from tests.helpers import mixed_table

        grown = []
        grow = lambda: grown.append(rf.rfsrc("y", mixed_table(), ntree=3))
        thread = threading.Thread(target=grow)
        thread.start(); thread.join()
        assert grown[0].ntree == 3
        if not os.fork():
            try:
                grown[0].predict(mixed_table())
            except rf.RError as error:
                os._exit("forked" not in str(error))
            os._exit(1)
        assert os.wait()[1] == 0
        """
    )


def test_a_hundred_cycles_leave_memory_flat():
    run_python(
        """
        import psutil
        import rfsrc_py as rf
        from rfsrc_py.bridge.session import call
        from tests.helpers import mixed_table

        data = mixed_table(1000)

        def after(cycles):
            for seed in range(cycles):
                options = {"ntree": 24, "splitrule": "random", "seed": seed, "n_jobs": 1}
                rf.imbalanced("y ~ .", data, **options).predict(data[:50], n_jobs=1)
            return call("gc")[:, 1].sum(), psutil.Process().memory_info().rss / 1e6

        (r_before, all_before), (r_after, all_after) = after(20), after(100)
        # Keeping the forests would take over 80 MB.
        assert r_after - r_before < 2 and all_after - all_before < 25, (r_after, all_after)
        """
    )
