"""Users' files, turned into the objects of the layers above."""
