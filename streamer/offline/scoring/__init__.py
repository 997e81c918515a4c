"""What a backtest keeps of its forecasts, for its scores and its report."""

from .accuracy import MAPE_FLOOR, BacktestScore
from .recorder import Record, Recorder

__all__ = ["MAPE_FLOOR", "BacktestScore", "Record", "Recorder"]
