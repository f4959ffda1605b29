def read_csv(path, layout):  # type: ignore
    raise NotImplementedError
