"""Cells and files to typed inputs."""
