"""The HTTP service, its command, background jobs, file import and web page."""
