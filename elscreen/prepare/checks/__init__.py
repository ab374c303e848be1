"""Checks of a prepared study, which warn of what could make its results misleading."""
