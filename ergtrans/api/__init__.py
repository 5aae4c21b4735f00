"""The Python functions: one short file a command, over the same code as the command line."""

# Each public function, and its file here.
FUNCTIONS = {
    "read_panel": "read_panel",
    "estimate": "estimate",
    "profiles": "estimate",
    "parameters": "estimate",
    "transform": "transform",
    "invert": "invert",
    "export": "export",
    "diagnose": "diagnose",
    "bootstrap": "bootstrap",
    "compare": "compare",
    "inspect": "inspect",
    "factors": "factors",
    "forecast": "forecast",
    "forecast_draws": "forecast",
    "backtest": "backtest",
    "backtest_summary": "backtest",
    "backtest_forecasts": "backtest",
    "simulate": "simulate",
    "study_recovery": "study",
    "study_fred": "study",
}
