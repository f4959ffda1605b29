def read_dataframe(frame, layout):  # type: ignore
    raise NotImplementedError
