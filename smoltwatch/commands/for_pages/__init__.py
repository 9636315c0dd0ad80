"""The `estimate` commands as the office's pages use them. The office runs this; people do not."""
