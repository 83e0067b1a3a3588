"""Implements the parts of the contract that edit a mixers plan, keep to it, roll it forward and repair its case."""
