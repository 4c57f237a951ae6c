"""Files and messages become operations here, and changes and clusters become bytes."""
