"""What the chapters use: claims, figures, tables and prose."""
