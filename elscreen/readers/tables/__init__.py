"""Tables of cells: their header, which columns hold ids or measurements, and their numbers."""
