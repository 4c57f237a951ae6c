"""Reading files of any format."""
