"""One file a question. Each takes (series, periods) with NaN in gaps, and no test spans a gap."""
