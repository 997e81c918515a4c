"""The batch model to beat: LightGBM on hand-made features, refitted every week on all the past.

There is one model for each horizon and output: the mean and the 5, 50 and 95 % quantiles.
"""

import numpy as np
import pandas as pd
from lightgbm import LGBMRegressor

from tickcast.models import SOLAR_KINDS, Array

from .cases import WARM_UP_DAYS, Case, pinball, rmse

TREES = {
    "n_estimators": 120,
    "learning_rate": 0.05,
    "num_leaves": 12,
    "min_child_samples": 40,
    "colsample_bytree": 0.7,
    "max_bin": 63,
    "n_jobs": 1,
    "verbose": -1,
}
OBJECTIVES = [{}, *({"objective": "quantile", "alpha": level} for level in (0.05, 0.5, 0.95))]


def find_scale(case: Case, ticks: pd.DataFrame) -> pd.Series:
    """The clear sky, for PV times what the last three weeks made of it; else a constant."""
    target = ticks[case.target]
    first_peak = target.head(7 * case.day).abs().max()
    if case.kind not in SOLAR_KINDS:
        return ticks["clear"] * first_peak
    sky = ticks["clear"].clip(lower=20)
    if case.kind != "pv":
        return sky
    earlier = (target / sky).shift([case.day * days for days in range(1, 22)])
    factor = earlier.quantile(0.85, axis=1).rolling(13, center=True, min_periods=1).median()
    return (factor.ffill() * sky).clip(lower=first_peak / 100)


def tabulate(case: Case, ticks: pd.DataFrame, scale: pd.Series, step: int) -> pd.DataFrame:
    """The features for each target tick. The first column is the index at the time of issue."""
    index = ticks[case.target] / scale
    past = [*(index.shift(lag) for lag in range(4)), index.diff(), scale]
    for span in (3, 6, 12, 36):
        past.append(index.rolling(span, min_periods=1).mean() - index)
        past.append(index.diff().abs().rolling(span, min_periods=1).mean())
    for name in case.inputs:
        signal = ticks[name] / scale if name.endswith("_wm2") else ticks[name]
        past += [signal, signal.diff(3)]
    clock = ticks.index.to_series().dt.tz_convert(case.timezone).dt
    known = [clock.hour + clock.minute / 60, scale, index.shift(case.day) - index.shift(step)]
    if case.kind == "load":
        known.append(clock.day_of_week)
        known += [index.diff(step).shift(days * case.day) for days in (1, 7, 14)]
    return pd.concat([column.shift(step) for column in past] + known, axis=1, ignore_index=True)


def forecast(case: Case, ticks: pd.DataFrame, scale: pd.Series, step: int) -> Array:
    """The four outputs for each target tick; NaN before the first fit."""
    features, solar = tabulate(case, ticks, scale, step), case.kind in SOLAR_KINDS
    last = features[0]
    base = 0 * scale if solar and step * case.tick_min > 30 else last.clip(upper=1.5)
    label = ticks[case.target] / scale - base
    labelled = label.notna() & last.notna() & (ticks["zenith"] < 87)
    days = (ticks.index - pd.Timestamp(case.start, tz="UTC")) / pd.Timedelta(days=1)
    week = (ticks["day"].shift(step) - (WARM_UP_DAYS - 1)) // 7
    outputs = np.full((len(ticks), len(OBJECTIVES)), np.nan)
    for number in range(int(week.max()) + 1):
        train, test = labelled & (days <= WARM_UP_DAYS - 1 + 7 * number), week == number
        size = scale[train] / scale.max()
        for column, objective in enumerate(OBJECTIVES):
            model = LGBMRegressor(**TREES, **objective)
            model.fit(features[train], label[train], sample_weight=size if objective else size**2)
            outputs[test, column] = (base[test] + model.predict(features[test])) * scale[test]
    outputs[:, 1:].sort()
    return outputs.clip(min=0) if solar else outputs


def score_peer(case: Case, ticks: pd.DataFrame) -> list[dict[str, float]]:
    """RMSE, pinball loss and the coverage of the 90 % band, for each horizon."""
    scale, figures = find_scale(case, ticks), []
    for step in case.steps:
        rows = case.usable(ticks, step) & (ticks["day"] >= WARM_UP_DAYS)
        truth, said = (
            ticks.loc[rows, case.target].to_numpy(),
            forecast(case, ticks, scale, step)[rows],
        )
        covered = float(np.mean((said[:, 1] <= truth) & (truth <= said[:, 3])))
        losses = {"rmse": rmse(truth, said[:, 0]), "pinball": pinball(truth, said[:, 1:])}
        figures.append({**losses, "coverage": covered})
    return figures
