"""How far two mentions agree in each field, and how rare that agreement is."""
