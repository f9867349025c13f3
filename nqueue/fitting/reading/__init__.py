"""Reading arrival logs from the files that people export."""
