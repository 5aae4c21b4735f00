"""What people read. `conclusions` judges a result once, and `pages` and `views` show it."""
