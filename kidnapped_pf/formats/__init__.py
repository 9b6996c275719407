"""Files and messages, read into the core's values and written from them."""
