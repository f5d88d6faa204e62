"""The search and bounds behind `auto` for instances that are not plain."""
