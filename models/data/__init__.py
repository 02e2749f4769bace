"""Life data, and the designs of the tests that produce them."""
