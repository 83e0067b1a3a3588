"""The paper's two mixed-integer linear programs (MILPs), which solve small cases exactly."""
