import subprocess
import sys

import pytest

from support.series import make_series, make_task, run
from tickcast.models import build_forecaster, check_settings


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("arima", {}, "no model 'arima'; choose one of ensemble, lite"),
        ("lstm", {"hiden": 3}, "lstm has no setting 'hiden'; use one of .*hidden"),
        ("lstm", {"cell": "elman"}, "cell = 'elman': .*'rnn', 'gru' or 'lstm'"),
        ("persistence", {"depth": 1}, "no setting 'depth'; remove it"),
        ("ensemble", {"experts": "lstm"}, "must be a list"),
        ("ensemble", {"experts": ["lite"]}, "'lite' is no expert"),
        ("ensemble", {"knn": {"neighbours": 0}}, "knn: neighbours = 0: .*greater"),
        ("ensemble", {"knn": 3}, "must be a table"),
        ("lite", {"lstm": {}}, "lite has no setting 'lstm'"),
    ],
)
def test_bad_settings_name_the_fix(name, settings, message):
    with pytest.raises(ValueError, match=message):
        check_settings(name, settings)


def test_settings_and_seed_reach_the_experts():
    def issue(seed=0, **mlp):
        task, settings = make_task("wind", seed=seed), {"experts": ["mlp", "tree"], "mlp": mlp}
        forecaster = build_forecaster("ensemble", task, settings)
        issued = run(forecaster, make_series(task, days=1))
        assert list(forecaster.forecast().weights) == ["mlp", "tree"]
        return issued[-1, 0, 0]

    assert len({issue(), issue(), issue(seed=1), issue(hidden=[8, 8]), issue(loss="jss")}) == 4


def test_rls_agrees_with_rivers_regression():
    task, settings = make_task("wind"), {"ridge": 20, "memory": 500}
    ridge, linear = (
        run(build_forecaster(name, task, settings), make_series(task, days=15))
        for name in ("rls", "linear")
    )
    assert ridge == pytest.approx(linear, rel=1e-4, abs=1e-3)


def test_heavy_libraries_load_only_when_needed():
    script = """
import sys
from tickcast.models import Task, build_forecaster, check_settings
check_settings("ensemble", {"lstm": {"hidden": 8}})
assert not {"torch", "river", "pvlib", "pandas"} & set(sys.modules)
build_forecaster("lite", Task("pv", 300, (1,), latitude=0, longitude=0))
assert not {"torch", "river"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
