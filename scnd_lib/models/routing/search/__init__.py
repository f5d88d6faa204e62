"""The search behind `auto`: sets of centres, the routes from them, and a last polish."""
