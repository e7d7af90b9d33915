"""CSV and other delimited text: cells, headings and times; and tables of places, power and tides."""
