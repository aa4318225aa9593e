"""One pool: its file formats, its virtual crossmatch, and `kpd match`."""
