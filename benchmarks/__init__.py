"""Benchmarks. Each prints Markdown tables; docs/benchmarks.md has the commands."""
