"""statsforecast and mlforecast need an older pandas, so `make test-nixtla` runs these apart."""

from importlib.util import find_spec

collect_ignore_glob = [] if find_spec("mlforecast") else ["test_*.py"]
