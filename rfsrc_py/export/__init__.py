"""A scorer as SQL or ONNX. Each format is one module, which works from a ``Export``."""
