"""Users' files as cells, and our own output as atomic files, tables and figures."""
