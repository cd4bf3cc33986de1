"""The steps and files of the dual-channel plan."""
