"""What every kernel is built from: compile options, vector packs, intrinsics and elementary functions."""
