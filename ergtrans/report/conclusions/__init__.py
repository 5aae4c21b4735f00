"""What each command found, in words. The page and the terminal both show these."""
