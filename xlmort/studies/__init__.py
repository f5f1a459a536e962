"""One module a study: settings and inputs in, a report out."""
