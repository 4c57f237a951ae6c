"""An app's input: sending it, decoding it, how far it has been read, and what was refused."""
