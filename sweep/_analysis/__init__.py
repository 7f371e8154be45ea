"""From a study and parameter values to columns of results. Nothing here knows files or schedulers."""
