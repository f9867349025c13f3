"""The study behind the chapter on Hall (1991): fluids and diffusions."""
