"""Compiled code, and the arrays that it is handed. It knows no design and no option."""
