"""The measured figures, and in `programs` the code that writes them."""
