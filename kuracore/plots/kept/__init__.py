"""Kept runs, drawn under the present one."""
