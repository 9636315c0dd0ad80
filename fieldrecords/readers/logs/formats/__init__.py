"""One file for each format. `reader.FORMATS` lists them, in the order in which they are tried."""
