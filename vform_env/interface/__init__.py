"""What controllers build on, ours and yours, beyond the names of `vform_env` itself.

Each module gathers the names for one job, and holds no code of its own. `controllers` imports
nothing else of `vform_env`, which import-linter checks.
"""
