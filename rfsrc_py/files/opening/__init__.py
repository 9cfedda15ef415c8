"""From a path or a stream to bytes or text: unpacking, the encoding and the size limits."""
