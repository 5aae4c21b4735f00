"""One file a job. Each is a pure function of a block of series, mapped over a source."""
