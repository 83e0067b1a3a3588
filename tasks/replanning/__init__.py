"""The steps that build on stored runs: rolling forward, repairs, promises, drafts and scenarios."""
