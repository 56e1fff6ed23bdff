"""Measurements that back the docs: the paper's examples, selection quality and scale."""
