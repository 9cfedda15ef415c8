import joblib

from rfsrc_py.running.joblib_setting import JoblibSetting, joblib_setting


def test_the_users_configuration_is_read():
    assert joblib_setting() == JoblibSetting(1, is_default=True, forks=False, dask_client=None)
    with joblib.parallel_config(backend="loky", n_jobs=3):
        assert joblib_setting()[:3] == (3, True, False)
    with joblib.parallel_config(backend="threading", n_jobs=2):
        assert joblib_setting()[:3] == (2, False, False)
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        assert joblib_setting().forks
