"""One module a payload format. A codec turns bytes into samples, and knows nothing of the plant."""
