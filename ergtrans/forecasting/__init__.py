"""Forecasts in levels: by averaging, by simulating a fitted model, and in a backtest."""
