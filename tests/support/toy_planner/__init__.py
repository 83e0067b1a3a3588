"""A toy planner that puts orders into ovens. tests/test_toy_planner.py installs this folder as models/ovens."""
