"""The cleaning, Fuzzy ARTMAP, ANFIS and PR-03, against cases worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from support.series import DAY, START, make_series, make_task, run
from tickcast.models import build_forecaster
from tickcast.models.daily.anfis import Sugeno
from tickcast.models.daily.artmap import Art, FuzzyArtmap, complement
from tickcast.models.daily.days import Days
from tickcast.models.daily.profile import extrapolate, next_day, replace_outliers
from tickcast.models.study_settings import AnfisSettings, ArtmapSettings, DailySettings

HOURLY = make_task("load", tick_s=3600, steps=(1, 24))
SHAPES = ["gaussian", "bell", "triangle", "trapezoid"]


def clean(levels, **settings):
    """Days of two equal halves, each as it stands when it is over."""
    days, cleaned = Days(DAY // 2, DailySettings(**settings)), []
    for day, level in enumerate(levels, 1):
        days.advance(day)
        days.add(day * DAY, level)
        days.add(day * DAY + DAY // 2, level)
        days.close()
        cleaned.append(days.table[0].mean())
    return cleaned


@pytest.mark.parametrize(
    ("measured", "kept"), [(80, 102), (97, 102), (98, 98), (107, 107), (109, 102), (np.nan, 102)]
)
def test_a_day_over_five_per_cent_off_becomes_the_mean_of_two_weeks(measured, kept):
    before = 7 * [101] + 7 * [103]
    assert clean([*before, measured]) == [*before, kept]


def test_a_replaced_day_does_not_spoil_the_next_week():
    assert clean(14 * [100] + [50] + 7 * [100]) == 22 * [100]


def test_a_new_level_is_believed_after_three_days():
    assert clean(14 * [100] + 28 * [70]) == 17 * [100] + 25 * [70]


def test_a_new_habit_on_one_weekday_is_believed_the_second_time():
    week = [70] + 6 * [100]
    assert clean(14 * [100] + 3 * week) == 21 * [100] + 2 * week


def test_the_cleaning_can_be_turned_off():
    assert clean(14 * [100] + [50], clean=False)[-1] == 50


def test_art_prefers_the_small_category_and_grows_it_into_a_box():
    art = Art(1, 4, ArtmapSettings())
    wide = art.learn(complement(np.array([0.25])), None)
    art.learn(complement(np.array([0.75])), wide)
    point = art.learn(complement(np.array([0.5])), None)
    assert art.weights[:, wide].tolist() == [0.25, 0.25]
    # The choices are 0.5 / 0.6 for the box, and 1 / 1.1 for the point.
    assert art.search(complement(np.array([0.5])), 0.5) == [(point, 1.0), (wide, 0.5)]
    # Here the point has only 0.75 / 1.1, but the box can fail the vigilance.
    assert art.search(complement(np.array([0.75])), 0.5) == [(wide, 0.5), (point, 0.75)]
    assert art.search(complement(np.array([0.75])), 0.6) == [(point, 0.75)]


def test_art_learns_slowly_and_evicts_the_stalest():
    art = Art(1, 48, ArtmapSettings(learning_rate=0.5))
    for _ in range(48):
        art.learn(complement(np.array([0.5])), None)
    art.learn(complement(np.array([0.25])), 0)
    assert art.weights[:, 0].tolist() == [0.375, 0.5]
    assert art.learn(complement(np.array([1.0])), None) == 1


def test_match_tracking_passes_over_a_worse_match_with_the_right_output():
    network = FuzzyArtmap(1, ArtmapSettings(vigilance=0.5))
    for point, label in [(0.25, 0.0), (0.625, 1.0), (0.5, 0.0)]:
        network.learn(np.array([point]), label)
    # 0.5 matches the second by 0.875 and is refused; the first's 0.75 is then too little.
    assert network.inputs.weights[0, :4].tolist() == [0.25, 0.625, 0.5, 0]
    assert network.map[:4].tolist() == [0, 1, 0, -1]


def test_artmap_feeds_its_answers_back_and_heeds_the_bits():
    network = FuzzyArtmap(2, ArtmapSettings())
    for bit, lag, label in [(0, 0.25, 0.5), (0, 0.5, 0.75), (0, 0.75, 0.25), (1, 0.75, 1.0)]:
        network.learn(np.array([bit, lag]), label)
    bits = np.array([[0], [0], [0], [0], [0], [1]])
    assert network.roll_out(bits, [0.25]).tolist() == [0.5, 0.75, 0.25, 0.5, 0.75, 1.0]


@pytest.mark.parametrize(
    ("shape", "low", "high"),
    [
        ("gaussian", 0.5**0.25, 0.5**2.25),
        ("bell", 16 / 17, 16 / 97),
        ("triangle", 0.75, 0.25),
        ("trapezoid", 1, 0),
    ],
)
def test_anfis_weighs_its_rules_by_their_memberships(shape, low, high):
    system = Sugeno(2, AnfisSettings(membership=shape))
    system.consequents = np.array([[1.0, 0, 0], [0, 4, 0], [0, 0, 8], [6, 0, 0]])
    # The second input is half in either, so the votes 1 and 1 count as `low`, 4 and 6 as `high`.
    expected = (low * 1 + high * 5) / (low + high)
    assert system(np.array([[0.25, 0.5]])) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_gradient_of_anfis_is_that_of_its_error(shape):
    rng, system = np.random.default_rng(0), Sugeno(2, AnfisSettings(membership=shape))
    points, labels = rng.random((20, 2)), rng.random(20)
    system.consequents = rng.normal(size=(4, 3))
    direction, gradient = rng.normal(size=(3, 2, 2)), system.gradient(points, labels)
    before = ((system(points) - labels) ** 2).sum() / 2
    system.premises += 1e-7 * direction
    after = ((system(points) - labels) ** 2).sum() / 2
    assert (gradient * direction).sum() == pytest.approx((after - before) / 1e-7, rel=1e-3)


def test_hybrid_learning_beats_least_squares_alone():
    points = np.linspace(0, 1, 101)[:, None]
    labels, errors = abs(points[:, 0] - 0.3), []
    for rate in (0, 0.01):
        system = Sugeno(1, AnfisSettings(membership="bell", ridge=1e-6, learning_rate=rate))
        for _ in range(60):
            system.train(points, labels)
        errors.append(np.std(system(points) - labels))
    assert errors[1] < errors[0] / 2 < np.std(labels) / 10


def test_an_outlier_becomes_the_mean_of_the_valid_days():
    days = np.array([[100.0], [98], [104], [102], [120]])
    assert replace_outliers(days).ravel().tolist() == [100, 98, 104, 102, 101]


def test_an_anchor_follows_the_least_squares_line():
    assert extrapolate(np.array([1.0, 3, 2, 5, 4])) == pytest.approx(3 + 0.8 * 3)


def test_each_period_is_its_profile_times_its_anchor():
    rise = np.arange(5)[:, None]
    base, peak = (100 + rise) * [1, 1.5], (400 - 2 * rise) * [0.5, 1]
    forecast = next_day(np.hstack([base, peak]).astype(float), np.array([0, 0, 2, 2]))
    assert forecast == pytest.approx([105, 157.5, 195, 390])


def weekly(task, days):
    """A series that repeats each week, with a level for each kind of day."""
    levels = [80, 70, 95, 100, 100, 100, 100]  # From Saturday on.
    return [
        replace(seen, value=levels[(seen.time - START) // DAY % 7] + 20 * np.sin(angle))
        for seen in make_series(task, days)
        for angle in [2 * np.pi * (seen.time + task.tick_s / 2) / DAY]
    ]


@pytest.mark.parametrize(("name", "day"), [("artmap", 24), ("anfis", 96), ("profile", 24)])
def test_a_repeating_week_is_foretold(name, day):
    task = replace(HOURLY, tick_s=DAY // day, steps=(1, day))
    series = weekly(task, 11)
    issued = run(build_forecaster(name, task, {"carry_hours": 0}), series)
    errors = issued[-3 * day : -day, 1, 0] - [seen.value for seen in series[-2 * day :]]
    assert np.quantile(abs(errors), 0.9) < 1.5  # An output category of ARTMAP is 1.1 wide.


@pytest.mark.parametrize("name", ["artmap", "profile"])
def test_a_holiday_is_foretold_as_a_sunday(name):
    task = replace(HOURLY, country="US")  # 2024-06-19 is a Wednesday and a holiday there.
    issued = run(build_forecaster(name, task), weekly(task, 18))
    assert issued[-24:, 1, 0].mean() == pytest.approx(70, abs=1)


def test_half_of_the_present_error_is_carried_so_many_hours():
    series = weekly(HOURLY, 11)
    raised = [*series[:-1], replace(series[-1], value=series[-1].value + 10)]
    usual, moved = (
        run(build_forecaster("anfis", HOURLY, {"carry_hours": 24}), each)[-1, :, 0]
        for each in (series, raised)
    )
    assert moved - usual == pytest.approx([9.6, 5])
