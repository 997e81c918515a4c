"""Work on files of history: backtests, imports, reports and tuning."""
