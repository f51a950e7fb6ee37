"""Read-only web pages. Only `ews.web.access` is light enough for the daemon's resident process."""
