"""Questions asked of models and data. Numbers only: no figures and no files."""
