def read_climate(*a): raise NotImplementedError
