"""From a block of levels to its results, in pure stages."""
