"""Which columns say when each row is, and what dates they hold."""
