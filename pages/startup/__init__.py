"""Starting the server, with its first page prepared."""
