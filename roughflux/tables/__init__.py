"""Tables of numbers along time, as loggers, networks and spreadsheets save them."""
