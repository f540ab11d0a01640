"""Files and grids as such: formats, lazy reading, times and coordinates. No meteorology."""
