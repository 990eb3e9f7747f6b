"""One module for each group of commands. Each has add_to(), for its parser."""
