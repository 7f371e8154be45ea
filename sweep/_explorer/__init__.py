"""A result as one web page that works offline. Python gathers the data, and the scripts in static/ draw them."""
