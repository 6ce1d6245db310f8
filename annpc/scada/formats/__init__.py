"""From files to tables of cells. Nothing here knows of wind."""
