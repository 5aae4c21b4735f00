"""What people look at: terminal tables, the HTML page, and figures."""
