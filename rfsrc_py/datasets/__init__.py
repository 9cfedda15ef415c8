"""The paper's simulation and its three real tables."""
