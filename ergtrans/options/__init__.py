"""Every shared option, declared once. The command line and the Python functions both use these."""
