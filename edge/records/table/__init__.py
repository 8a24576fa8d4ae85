"""Tables of samples as loggers, spreadsheets and phones save them."""
