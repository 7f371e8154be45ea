"""Tables of points, as spreadsheets and scripts save them."""
