"""Tables in CSV and XLSX files, read as people save them."""
