"""The wire format: models that validate a request, hand it to the engine and shape the answer."""
