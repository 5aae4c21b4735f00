"""statsforecast and mlforecast need an older pandas: `make test-nixtla` has an environment for them."""

from importlib.util import find_spec

collect_ignore_glob = [] if find_spec("mlforecast") else ["test_*.py"]
